#include <numeric>
#include <unordered_map>

#include "host/engine/arrays.hpp"
#include "host/run_file/bond_paths.hpp"
#include "host/run_file/input_use.hpp"

namespace pdsl::host {
namespace {

/// Each rank makes a block of each table's groups, wherever their members are.
class GroupMaker {
 public:
  GroupMaker(Model& model, const Scene& scene, Population& population)
      : model_(model),
        scene_(scene),
        ranks_(scene.ranks),
        particles_(population.particles),
        naming_(population.naming) {}

  /// Takes one table, or a list of them.
  runtime::GroupValues make(const Entry& tables, int interaction, std::vector<PendingConstant>& pending) {
    if (interaction_ == nullptr) index_particles();
    interaction_ = &model_.layout().interactions[interaction];
    runtime::GroupValues all{static_cast<int>(interaction_->members.size())};
    std::int64_t total = 0;
    for (const Entry& table : tables.items()) {
      TableOfGroups made{table, interaction, all.count()};
      groups_ = {all.size};
      add_members(made);
      if (!groups_.types.empty()) all.types.resize(all.count(), runtime::GroupValues::no_type);
      append(all.members, groups_.members);
      append(all.types, groups_.types);
      std::int64_t place = total + ranks_.sum_before(groups_.count());
      total += ranks_.sum(groups_.count());
      while (ranks_.are_several() && std::ssize(all.places) < all.count()) all.places.push_back(place++);
      add_constants(model_, scene_, made, all, pending);
    }
    if (!all.types.empty()) all.types.resize(all.count(), runtime::GroupValues::no_type);
    return all;
  }

  /// Counts the input's groups of a kind that some interaction has taken.
  std::int64_t taken(std::size_t kind) const { return ranks_.sum(std::ranges::count(taken_[kind], true)); }

 private:
  int home_of(runtime::Row row) const { return runtime::home_of(abi::integer(row[0]), ranks_); }

  /// Tells the home of each id the type of its particle.
  void index_particles() {
    for (const Batch& batch : particles_) {
      const auto home = [this](runtime::Row id) { return home_of(id); };
      for (const abi::Word id : runtime::route(ranks_, {batch.ids.begin(), batch.ids.end()}, 1, home)) {
        type_by_id_.emplace(id, batch.type);
      }
    }
  }

  TypesOfIds types_of(const Ids& ids) const {
    const auto home = [this](runtime::Row id) { return home_of(id); };
    const auto look_up = [&](runtime::Row id, abi::Words& answers) {
      const auto found = type_by_id_.find(abi::integer(id[0]));
      answers.push_back(found == type_by_id_.end() ? -1 : found->second);
    };
    TypesOfIds types;
    types.reserve(ids.size());
    for (const abi::Word type : runtime::ask(ranks_, {ids.begin(), ids.end()}, 1, home, 1, look_up)) {
      types.push_back(abi::integer(type) < 0 ? std::nullopt : std::optional(static_cast<int>(type)));
    }
    return types;
  }

  void add_members(TableOfGroups& made) {
    const Entry& table = made.table;
    table.only({"from", "members", "chains", "select", "apart", "coeffs", "set", "by_type"});
    const std::optional<Entry> source = table.one_of({"from", "members", "chains"});
    if (!source) table.fail(fmt::format("`{}` needs `from`, `members` or `chains`", table.name()));
    if (source->name() == "from") {
      add_from_input(made, *source);
    } else {
      for (const char* of_input : {"select", "by_type", "coeffs"}) table.one_of({source->name(), of_input});
      source->name() == "members" ? add_listed(*source) : add_chains(*source);
    }
    if (const std::optional<Entry> apart = table.find("apart")) {
      for (const char* by_type : {"by_type", "coeffs"}) table.one_of({"apart", by_type});
      follow_paths(*apart);
      made.kind.reset();
    }
    located(source->span(),
            [&] { check_members(model_, made.interaction, groups_.members, types_of(groups_.members)); });
  }

  /// Takes the groups so far for bonds, and replaces them by the pairs that are so many bonds apart. Those have no
  /// type.
  void follow_paths(const Entry& apart) {
    if (groups_.size != 2) {
      apart.fail(fmt::format("`apart` makes pairs, but `{}` has {} members", interaction_->name, groups_.size));
    }
    std::set<std::int64_t> lengths;
    for (const Entry& length : apart.items()) lengths.insert(length.integer(1));
    if (lengths.empty()) apart.fail("`apart` needs a number of bonds, or a list of such");
    groups_ = {2, pairs_apart(ranks_, groups_.members, lengths)};
    Ids& ids = groups_.members;
    const TypesOfIds types = types_of(ids);
    for (std::size_t at = 0; at < ids.size(); at += 2) {
      if (suits_only_backwards(std::span(types).subspan(at, 2))) std::swap(ids[at], ids[at + 1]);
    }
  }

  void add_listed(const Entry& members) {
    for (const Entry& group : members.items()) {
      const std::vector<Entry> ids = group.items();
      if (std::ssize(ids) != groups_.size) {
        group.fail(fmt::format("a group of `{}` has {} members, but this has {}", interaction_->name, groups_.size,
                               ids.size()));
      }
      for (const Entry& id : ids) groups_.members.push_back(id.integer());
    }
    groups_ = groups_.only(runtime::own_block(groups_.count(), ranks_));
  }

  void add_chains(const Entry& chains) {
    const std::int64_t length = chains.integer(groups_.size);
    abi::Words ids;
    for (const Batch& batch : particles_) {
      const bool takes_part = std::ranges::any_of(
          interaction_->members, [&](const auto& types) { return std::ranges::count(types, batch.type) > 0; });
      if (takes_part) ids.insert(ids.end(), batch.ids.begin(), batch.ids.end());
    }
    ids = runtime::sort_across(ranks_, ids, 1);
    const std::int64_t count = std::ssize(ids);
    if (const std::int64_t total = ranks_.sum(count); total % length != 0) {
      chains.fail(fmt::format("{} particles do not make whole chains of {}", total, length));
    }
    // A group that starts on this rank may end among the first ids of the next ones.
    const std::vector<abi::Words> starts =
        ranks_.gather({ids.begin(), ids.begin() + std::min<std::int64_t>(count, groups_.size)});
    for (const abi::Words& start : std::span(starts).subspan(ranks_.own() + 1)) append(ids, start);
    const std::int64_t before = ranks_.sum_before(count);
    for (std::int64_t first = 0; first < count; ++first) {
      if ((before + first) % length + groups_.size <= length) {
        groups_.members.insert(groups_.members.end(), ids.begin() + first, ids.begin() + first + groups_.size);
      }
    }
  }

  /// Takes the types of a group's members.
  bool suits_only_backwards(std::span<const std::optional<int>> types) const {
    const auto suits = [](std::optional<int> type, const auto& wanted) { return type && contains(wanted, *type); };
    const auto& wanted = interaction_->members;
    return !std::ranges::equal(types, wanted, suits) && std::equal(types.rbegin(), types.rend(), wanted.begin(), suits);
  }

  void add_from_input(TableOfGroups& made, const Entry& from) {
    const Entry& table = made.table;
    std::vector<abi::Variable> kinds;
    kinds.reserve(formats::group_kinds.size());
    for (const formats::GroupKind& kind : formats::group_kinds) kinds.push_back({kind.plural, {}});
    const int kind =
        located(from.span(), [&] { return index_named(kinds, from.string(), "an input has no groups called"); });
    if (!scene_.input) from.fail("the run has no [input] to take groups from");
    const formats::GroupList& list = scene_.input->frame.groups[kind];
    if (formats::group_kinds[kind].size != groups_.size) {
      from.fail(fmt::format("{} have {} members, but `{}` has {}", from.string(), formats::group_kinds[kind].size,
                            table.name(), groups_.size));
    }
    if (ranks_.all(list.types.empty())) from.fail(fmt::format("`{}` has no {}", scene_.input->name, from.string()));

    const std::optional<Entry> select = table.find("select");
    const std::set<int> labels = select ? pick_labels(*select, list) : std::set<int>();
    const int first_type = first_type_of(kind);
    made.kind = kind;
    taken_[kind].resize(list.types.size());
    const TypesOfIds all_types = types_of(list.members);
    for (std::size_t group = 0; group < list.types.size(); ++group) {
      const int label = list.types[group];
      const std::span listed = std::span(list.members).subspan(group * groups_.size, groups_.size);
      Ids members(listed.begin(), listed.end());
      const std::span types = std::span(all_types).subspan(group * groups_.size, groups_.size);
      if ((select && !labels.contains(label)) || contains(types, std::optional<int>())) continue;
      // A bond, an angle and a dihedral are the same from either end.
      if (from.string() != "impropers" && suits_only_backwards(types)) std::ranges::reverse(members);
      groups_.members.insert(groups_.members.end(), members.begin(), members.end());
      groups_.types.push_back(first_type + label);
      made.labels.push_back(label);
      taken_[kind][group] = true;
    }
  }

  /// Gives where the input's types of a kind start among the run's. They are added when they are first needed.
  int first_type_of(int kind) {
    std::vector<formats::Naming::GroupType>& all = naming_.group_types;
    const auto first = static_cast<int>(std::ranges::find(all, kind, &formats::Naming::GroupType::kind) - all.begin());
    if (first < std::ssize(all)) return first;
    const std::vector<formats::Label>& labels = scene_.input->frame.groups[kind].labels;
    std::vector<std::int64_t> numbers = formats::numbers_of(labels);
    constexpr std::int64_t limit = std::int64_t{1} << 31;  // A name that is a larger number is no type of LAMMPS's.
    if (std::ranges::min(numbers) < 0 || std::ranges::max(numbers) >= limit) {
      std::iota(numbers.begin(), numbers.end(), 1);
    }
    const std::int64_t shift = formats::shift_to_one(std::ranges::min(numbers));
    for (std::size_t label = 0; label < labels.size(); ++label) {
      const std::int64_t number = numbers[label] + shift;
      all.push_back({kind, {number, labels[label].name == std::to_string(number) ? "" : labels[label].name}});
    }
    return first;
  }

  Model& model_;
  const Scene& scene_;
  runtime::Ranks& ranks_;
  const std::vector<Batch>& particles_;
  formats::Naming& naming_;
  std::unordered_map<std::int64_t, int> type_by_id_;  ///< This has the ids that are at home on this rank.
  const abi::Interaction* interaction_ = nullptr;
  runtime::GroupValues groups_;
  std::array<std::vector<bool>, formats::group_kinds.size()> taken_;
};

bool is_connected_by_model(const verify::Program& program, int link) {
  return std::ranges::any_of(program.interactions, [&](const verify::Interaction& pairs) {
    return std::ranges::count(pairs.connections, link, &verify::Connection::link) > 0;
  });
}

}  // namespace

void make_groups(const Entry& run, Model& model, const Scene& scene, const Notes& note, Population& population) {
  GroupMaker maker(model, scene, population);
  std::map<int, runtime::GroupValues>& groups = population.groups;
  for (const Entry& table : run.entries("groups")) {
    const int interaction = located(table.key_span(), [&] { return model.group_index(table.name()); });
    groups[interaction] = maker.make(table, interaction, population.pending[interaction]);
    note(fmt::format("{}: {} groups", table.name(), scene.ranks.sum(groups[interaction].count())));
  }
  for (int index = 0; index < std::ssize(model.program().interactions); ++index) {
    const verify::Interaction& interaction = model.program().interactions[index];
    if (!interaction.is_group || groups.contains(index) || is_connected_by_model(model.program(), index)) continue;
    model.warn(
        syntax::render(interaction.span, "warning",
                       fmt::format("`{0}` has no groups, since the run file has no [groups.{0}]", interaction.name)));
  }
  for (std::size_t kind = 0; scene.input && kind < formats::group_kinds.size(); ++kind) {
    const std::int64_t all = scene.ranks.sum(std::ssize(scene.input->frame.groups[kind].types));
    if (const std::int64_t taken = maker.taken(kind); taken < all) {
      model.warn(run.at("input").warning(
          fmt::format("{} of the input's {} {} are left out", all - taken, all, formats::group_kinds[kind].plural)));
    }
  }
}

}  // namespace pdsl::host
