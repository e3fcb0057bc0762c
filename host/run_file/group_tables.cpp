#include "host/engine/arrays.hpp"
#include "host/run_file/population.hpp"

namespace pdsl::host {
namespace {

class GroupMaker {
 public:
  GroupMaker(Model& model, const Scene& scene, const std::vector<Batch>& particles)
      : model_(model), scene_(scene), particles_(particles) {}

  runtime::Groups make(const Entry& table, int interaction) {
    if (types_.empty()) types_ = types_by_id({}, particles_);
    interaction_ = &model_.layout().interactions[interaction];
    groups_ = {static_cast<int>(interaction_->members.size())};
    const std::optional<Entry> source =
        table.only({"from", "members", "chains", "select", "set", "by_type"}).one_of({"from", "members", "chains"});
    if (!source) table.fail(fmt::format("`{}` needs `from`, `members` or `chains`", table.name()));
    if (source->name() == "from") {
      add_from_input(table, *source);
    } else {
      for (const char* of_input : {"select", "by_type"}) table.one_of({source->name(), of_input});
      source->name() == "members" ? add_listed(*source) : add_chains(*source);
      const abi::Words constants = constants_of(table, {});
      for (std::int64_t group = 0; group < groups_.count(); ++group) {
        groups_.constants.insert(groups_.constants.end(), constants.begin(), constants.end());
      }
    }
    located(source->span(), [&] { check_members(model_, interaction, groups_.members, types_); });
    return std::move(groups_);
  }

  /// Of the input's groups of a kind.
  std::size_t taken(std::size_t kind) const { return std::ranges::count(taken_[kind], true); }

 private:
  abi::Words constants_of(const Entry& table, const std::vector<Entry>& overrides) const {
    std::vector<Entry> entries = table.entries("set");
    entries.insert(entries.end(), overrides.begin(), overrides.end());
    std::vector<abi::Words> values(interaction_->constants.size());
    for (const Entry& entry : entries) {
      const int index = located(entry.key_span(), [&] {
        return index_named(interaction_->constants, entry.name(), fmt::format("`{}` has no constant", table.name()));
      });
      values[index] = located(entry.span(), [&] {
        const abi::Variable& declared = interaction_->constants[index];
        return entry.is_string() ? model_.constant(entry.text(), declared.type) : to_words(entry.numbers(), declared);
      });
    }
    abi::Words words;
    for (std::size_t index = 0; index < values.size(); ++index) {
      if (values[index].empty()) {
        table.fail(fmt::format("the constant `{0}` of `{1}` has no value\nhelp: write `set = {{ {0} = ... }}`",
                               interaction_->constants[index].name, table.name()));
      }
      words.insert(words.end(), values[index].begin(), values[index].end());
    }
    return words;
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
  }

  void add_chains(const Entry& chains) {
    const std::int64_t length = chains.integer(groups_.size);
    Ids ids;
    for (const Batch& batch : particles_) {
      const bool takes_part = std::ranges::any_of(
          interaction_->members, [&](const auto& types) { return std::ranges::count(types, batch.type) > 0; });
      if (takes_part) ids.insert(ids.end(), batch.ids.begin(), batch.ids.end());
    }
    std::ranges::sort(ids);
    if (std::ssize(ids) % length != 0) {
      chains.fail(fmt::format("{} particles do not make whole chains of {}", ids.size(), length));
    }
    for (std::int64_t first = 0; first < std::ssize(ids); ++first) {
      if (first % length + groups_.size <= length) {
        groups_.members.insert(groups_.members.end(), ids.begin() + first, ids.begin() + first + groups_.size);
      }
    }
  }

  bool suits(const Ids& members) const {
    return std::ranges::equal(members, interaction_->members, [&](std::int64_t id, const auto& types) {
      return std::ranges::count(types, types_.at(id)) > 0;
    });
  }

  void add_from_input(const Entry& table, const Entry& from) {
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
    if (list.types.empty()) from.fail(fmt::format("`{}` has no {}", scene_.input->name, from.string()));

    const std::optional<Entry> select = table.find("select");
    const std::set<int> labels = select ? pick_labels(*select, list) : std::set<int>();
    std::map<int, abi::Words> constants;
    for (const Entry& special : table.entries("by_type")) {
      for (const int label : pick_labels(special.key_span(), special.name(), list)) {
        constants[label] = constants_of(table, special.entries());
      }
    }
    taken_[kind].resize(list.types.size());
    for (std::size_t group = 0; group < list.types.size(); ++group) {
      const int label = list.types[group];
      const std::span listed = std::span(list.members).subspan(group * groups_.size, groups_.size);
      Ids members(listed.begin(), listed.end());
      if ((select && !labels.contains(label)) ||
          !std::ranges::all_of(members, [&](std::int64_t id) { return types_.contains(id); })) {
        continue;
      }
      // A bond, an angle and a dihedral are the same from either end.
      if (!suits(members) && from.string() != "impropers" && suits({members.rbegin(), members.rend()})) {
        std::ranges::reverse(members);
      }
      if (!constants.contains(label)) constants[label] = constants_of(table, {});
      groups_.members.insert(groups_.members.end(), members.begin(), members.end());
      groups_.constants.insert(groups_.constants.end(), constants[label].begin(), constants[label].end());
      taken_[kind][group] = true;
    }
  }

  Model& model_;
  const Scene& scene_;
  const std::vector<Batch>& particles_;
  TypesById types_;
  const abi::Interaction* interaction_ = nullptr;
  runtime::Groups groups_;
  std::array<std::vector<bool>, formats::group_kinds.size()> taken_;
};

}  // namespace

std::map<int, runtime::Groups> make_groups(const Entry& run, Model& model, const Scene& scene,
                                           const std::vector<Batch>& particles, const Notes& note) {
  GroupMaker maker(model, scene, particles);
  std::map<int, runtime::Groups> groups;
  for (const Entry& table : run.entries("groups")) {
    const int interaction = located(table.key_span(), [&] { return model.group_index(table.name()); });
    groups[interaction] = maker.make(table, interaction);
    note(fmt::format("{}: {} groups", table.name(), groups[interaction].count()));
  }
  for (int index = 0; index < std::ssize(model.program().interactions); ++index) {
    const verify::Interaction& interaction = model.program().interactions[index];
    if (!interaction.is_group || groups.contains(index)) continue;
    model.warn(
        syntax::render(interaction.span, "warning",
                       fmt::format("`{0}` has no groups, since the run file has no [groups.{0}]", interaction.name)));
  }
  for (std::size_t kind = 0; scene.input && kind < formats::group_kinds.size(); ++kind) {
    const std::size_t all = scene.input->frame.groups[kind].types.size();
    if (maker.taken(kind) < all) {
      model.warn(run.at("input").warning(fmt::format("{} of the input's {} {} are left out", all - maker.taken(kind),
                                                     all, formats::group_kinds[kind].plural)));
    }
  }
  return groups;
}

}  // namespace pdsl::host
