#include "host/engine/frame_types.hpp"

#include "host/text/words.hpp"
#include "runtime-core/state/shared_groups.hpp"

namespace pdsl::host {
namespace {

constexpr int impropers = 3;  // This is their place in formats::group_kinds.

/// GSD knows a type by its place in a list. So that the place is the same in every frame, the list has no gaps, unless
/// the numbers are too far apart for that.
void fill_gaps(std::map<std::int64_t, formats::Label>& labels) {
  constexpr std::int64_t widest = 4096;
  if (labels.empty() || labels.begin()->first < -widest || labels.rbegin()->first > widest) return;
  for (std::int64_t number = std::min<std::int64_t>(labels.begin()->first, 1); number < labels.rbegin()->first;
       ++number) {
    labels.try_emplace(number, formats::Label{number, ""});
  }
}

class GroupCollector {
 public:
  GroupCollector(const Engine& engine, const std::vector<runtime::GroupValues>& all, formats::Frame& frame)
      : types_(engine.naming.group_types),
        frame_(frame),
        ranks_(engine.ranks()),
        has_all_particles_(frame.total_count() == engine.state().total_count()) {
    for (const formats::Naming::GroupType& type : types_) {
      std::vector<formats::Label>& labels = frame.groups[type.kind].labels;
      label_of_.push_back(static_cast<int>(labels.size()));
      labels.push_back(type.label);
    }
    std::set<std::int64_t> seen;
    for (const runtime::GroupValues& groups : all) {
      for (const std::int64_t type : runtime::union_of(ranks_, {groups.types.begin(), groups.types.end()})) {
        if (!seen.insert(type).second) shared_types_.insert(type);
      }
    }
  }

  /// Groups that came with no type get one that is named after their interaction.
  void add(const abi::Interaction& interaction, const runtime::GroupValues& groups) {
    const bool is_improper = groups.size == 4 && text::lower(interaction.name).find("improper") != std::string::npos;
    formats::GroupList& own_list = frame_.groups[is_improper ? impropers : groups.size - 2];
    const auto own_label = static_cast<int>(own_list.labels.size());
    const std::int64_t total = ranks_.sum(groups.count());
    if (total == 0 || ranks_.any(contains(groups.types, runtime::GroupValues::no_type))) {
      std::int64_t last = 0;
      for (const formats::Label& label : own_list.labels) last = std::max(last, label.number.value());
      own_list.labels.push_back({last + 1, interaction.name});
    }
    std::vector<std::int64_t> wanted = groups_in_frame(groups);
    if (std::ranges::any_of(shared_types_, [](std::int64_t type) { return type >= 0; })) drop_written(groups, wanted);
    const std::int64_t first_place = places_so_far_ + ranks_.sum_before(groups.count());
    places_so_far_ += total;
    for (const std::int64_t group : wanted) {
      const std::int64_t type = groups.types[group];
      const bool has_type = type != runtime::GroupValues::no_type;
      formats::GroupList& list = has_type ? frame_.groups[types_[type].kind] : own_list;
      list.types.push_back(has_type ? label_of_[type] : own_label);
      list.members.insert(list.members.end(), groups[group].begin(), groups[group].end());
      if (ranks_.are_several()) places_[&list - frame_.groups.data()].push_back(first_place + group);
    }
  }

  /// Each rank has a block of each interaction's groups, and must end up with one block of each kind.
  void finish() {
    for (std::size_t kind = 0; kind < places_.size() && ranks_.are_several(); ++kind) {
      formats::GroupList& list = frame_.groups[kind];
      const int size = formats::group_kinds[kind].size;
      abi::Words rows;
      for (std::size_t group = 0; group < list.types.size(); ++group) {
        append(rows, {places_[kind][group], static_cast<abi::Word>(list.types[group])});
        std::copy_n(&list.members[group * size], size, std::back_inserter(rows));
      }
      rows = runtime::sort_across(ranks_, rows, 2 + size);
      list.types.clear();
      list.members.clear();
      for (auto row = rows.begin(); row != rows.end(); row += 2 + size) {
        list.types.push_back(static_cast<int>(row[1]));
        list.members.insert(list.members.end(), row + 2, row + 2 + size);
      }
    }
  }

 private:
  std::vector<std::int64_t> groups_in_frame(const runtime::GroupValues& groups) const {
    const Ids rows = has_all_particles_ ? groups.members : formats::rows_of_ids(frame_, groups.members);
    std::vector<std::int64_t> whole;
    for (std::int64_t group = 0; group < groups.count(); ++group) {
      const std::span of_members = std::span(rows).subspan(group * groups.size, groups.size);
      if (has_all_particles_ || !contains(of_members, -1)) whole.push_back(group);
    }
    return whole;
  }

  /// One group of the input may feed several interactions, from either end, and is still one group. But the input may
  /// also list a group twice on purpose. So one rank keeps count of the copies of each.
  void drop_written(const runtime::GroupValues& groups, std::vector<std::int64_t>& wanted) {
    const auto is_shared = [&](std::int64_t group) {
      return groups.types[group] != runtime::GroupValues::no_type && shared_types_.contains(groups.types[group]);
    };
    abi::Words keys;
    for (const std::int64_t group : wanted) {
      if (!is_shared(group)) continue;
      abi::Words key(groups[group].begin(), groups[group].end());
      if (types_[groups.types[group]].kind != impropers && key.back() < key.front()) std::ranges::reverse(key);
      key.push_back(groups.types[group]);
      append(keys, key);
    }
    std::map<abi::Words, int> copies;
    const auto keeper = [&](runtime::Row key) { return runtime::home_of(abi::integer(key[0]), ranks_); };
    const auto tell_if_written = [&](runtime::Row row, abi::Words& answers) {
      const abi::Words key(row.begin(), row.end());
      const bool is_written = ++copies[key] <= written_[key];
      if (!is_written) ++written_[key];
      answers.push_back(is_written ? 1 : 0);
    };
    const abi::Words are_written = runtime::ask(ranks_, keys, groups.size + 1, keeper, 1, tell_if_written);
    auto is_written = are_written.begin();
    std::vector<std::int64_t> left;
    for (const std::int64_t group : wanted) {
      if (!is_shared(group) || *is_written++ == 0) left.push_back(group);
    }
    wanted = std::move(left);
  }

  const std::vector<formats::Naming::GroupType>& types_;
  formats::Frame& frame_;
  runtime::Ranks& ranks_;
  bool has_all_particles_;
  std::vector<int> label_of_;            ///< Each of `types_` has this index among the labels of its kind.
  std::set<std::int64_t> shared_types_;  ///< Those that more than one interaction has.
  std::map<abi::Words, int> written_;
  /// Each group of the frame has its place among those of all interactions.
  std::array<abi::Words, formats::group_kinds.size()> places_;
  std::int64_t places_so_far_ = 0;
};

}  // namespace

int type_quantity_of(const abi::ParticleType& type) {
  const int index = syntax::find_named(type.quantities, "type");
  return index >= 0 && type.quantities[index].type == abi::Type{abi::Scalar::integer, {}} ? index : -1;
}

void retype_particles(const formats::Column& numbers, const std::vector<formats::Label>& known, formats::Frame& frame) {
  std::map<std::int64_t, formats::Label> labels;
  for (const formats::Label& label : known) labels.emplace(label.number.value(), label);
  std::set<std::int64_t> without_numbers;
  std::set<std::int64_t> used_numbers;
  for (std::size_t particle = 0; particle < frame.count(); ++particle) {
    numbers.has(particle) ? used_numbers.insert(abi::integer(numbers.values[particle]))
                          : without_numbers.insert(frame.types[particle]);
  }
  without_numbers = runtime::union_of(*frame.ranks, without_numbers);
  for (const std::int64_t number : runtime::union_of(*frame.ranks, used_numbers)) {
    labels.try_emplace(number, formats::Label{number, ""});
  }
  if (!labels.empty() &&
      (labels.begin()->first <= -formats::number_limit || labels.rbegin()->first >= formats::number_limit)) {
    refuse("a particle's `type` must be within 2^62 of zero to be written");
  }
  if (labels.empty()) return;
  fill_gaps(labels);

  std::map<std::int64_t, int> index_of_number;
  std::vector<formats::Label> ordered;
  for (const auto& [number, label] : labels) {
    index_of_number[number] = static_cast<int>(ordered.size());
    ordered.push_back(label);
  }
  std::map<std::int64_t, int> index_of_model_type;
  for (const std::int64_t type : without_numbers) {
    index_of_model_type[type] = static_cast<int>(ordered.size());
    ordered.push_back({ordered.back().number.value() + 1, frame.labels[type].name});
  }
  for (std::size_t particle = 0; particle < frame.count(); ++particle) {
    int& type = frame.types[particle];
    type = numbers.has(particle) ? index_of_number.at(abi::integer(numbers.values[particle]))
                                 : index_of_model_type.at(type);
  }
  frame.labels = std::move(ordered);
  frame.least_type = frame.labels.front().number.value();
  frame.has_input_names = std::ranges::any_of(known, [](const formats::Label& label) { return !label.name.empty(); });
}

void add_groups(const Engine& engine, formats::Frame& frame) {
  std::vector<runtime::GroupValues> all;
  all.reserve(engine.state().groups.size());
  for (int index = 0; index < std::ssize(engine.state().groups); ++index) {
    all.push_back(runtime::block_of_groups(engine.state(), index));
  }
  GroupCollector collector(engine, all, frame);
  for (std::size_t index = 0; index < engine.layout().interactions.size(); ++index) {
    const abi::Interaction& interaction = engine.layout().interactions[index];
    const runtime::GroupValues& groups = all[index];
    if (interaction.is_group && groups.size >= 2 && groups.size <= 4) collector.add(interaction, groups);
  }
  collector.finish();
}

}  // namespace pdsl::host
