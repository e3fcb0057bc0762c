#include "host/engine/frame_types.hpp"

#include "host/text/words.hpp"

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
      : types_(engine.naming.group_types), frame_(frame) {
    for (const formats::Naming::GroupType& type : types_) {
      std::vector<formats::Label>& labels = frame.groups[type.kind].labels;
      label_of_.push_back(static_cast<int>(labels.size()));
      labels.push_back(type.label);
    }
    std::set<std::int64_t> seen;
    for (const runtime::GroupValues& groups : all) {
      for (const std::int64_t type : std::set(groups.types.begin(), groups.types.end())) {
        if (!seen.insert(type).second) shared_types_.insert(type);
      }
    }
  }

  /// Groups that came with no type get one that is named after their interaction.
  void add(const abi::Interaction& interaction, const runtime::GroupValues& groups) {
    const bool is_improper = groups.size == 4 && text::lower(interaction.name).find("improper") != std::string::npos;
    formats::GroupList& own_list = frame_.groups[is_improper ? impropers : groups.size - 2];
    const auto own_label = static_cast<int>(own_list.labels.size());
    if (groups.count() == 0 || std::ranges::count(groups.types, runtime::GroupValues::no_type) > 0) {
      std::int64_t last = 0;
      for (const formats::Label& label : own_list.labels) last = std::max(last, label.number.value());
      own_list.labels.push_back({last + 1, interaction.name});
    }
    std::map<Ids, int> copies;
    for (std::int64_t group = 0; group < groups.count(); ++group) {
      const std::int64_t type = groups.types[group];
      const bool has_type = type != runtime::GroupValues::no_type;
      const auto is_in_frame = [&](std::int64_t id) { return std::ranges::binary_search(frame_.ids, id); };
      if (!std::ranges::all_of(groups[group], is_in_frame)) continue;
      if (has_type && shared_types_.contains(type) && is_written(groups[group], type, copies)) continue;
      formats::GroupList& list = has_type ? frame_.groups[types_[type].kind] : own_list;
      list.types.push_back(has_type ? label_of_[type] : own_label);
      list.members.insert(list.members.end(), groups[group].begin(), groups[group].end());
    }
  }

 private:
  /// One group of the input may feed several interactions, from either end, and is still one group. `copies` counts
  /// those of the interaction at hand, since the input may list a group twice on purpose.
  bool is_written(std::span<const std::int64_t> members, std::int64_t type, std::map<Ids, int>& copies) {
    Ids key(members.begin(), members.end());
    if (types_[type].kind != impropers && key.back() < key.front()) std::ranges::reverse(key);
    key.push_back(type);
    if (++copies[key] <= written_[key]) return true;
    ++written_[key];
    return false;
  }

  const std::vector<formats::Naming::GroupType>& types_;
  formats::Frame& frame_;
  std::vector<int> label_of_;            ///< Each of `types_` has this index among the labels of its kind.
  std::set<std::int64_t> shared_types_;  ///< Those that more than one interaction has.
  std::map<Ids, int> written_;
};

}  // namespace

int type_quantity_of(const abi::ParticleType& type) {
  const int index = syntax::find_named(type.quantities, "type");
  return index >= 0 && type.quantities[index].type == abi::Type{abi::Scalar::integer, {}} ? index : -1;
}

void retype_particles(const formats::Column& numbers, const std::vector<formats::Label>& known, formats::Frame& frame) {
  std::map<std::int64_t, formats::Label> labels;
  for (const formats::Label& label : known) labels.emplace(label.number.value(), label);
  std::set<int> without_numbers;
  for (std::size_t particle = 0; particle < frame.count(); ++particle) {
    const std::int64_t number = abi::integer(numbers.values[particle]);
    if (!numbers.has(particle)) {
      without_numbers.insert(frame.types[particle]);
    } else if (!labels.contains(number)) {
      labels[number] = {number, ""};
    }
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
  std::map<int, int> index_of_model_type;
  for (const int type : without_numbers) {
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
  for (const runtime::Groups& groups : engine.state().groups) all.push_back(groups.read());
  GroupCollector collector(engine, all, frame);
  for (std::size_t index = 0; index < engine.layout().interactions.size(); ++index) {
    const abi::Interaction& interaction = engine.layout().interactions[index];
    const runtime::GroupValues& groups = all[index];
    if (interaction.is_group && groups.size >= 2 && groups.size <= 4) collector.add(interaction, groups);
  }
}

}  // namespace pdsl::host
