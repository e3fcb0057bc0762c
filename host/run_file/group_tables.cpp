#include <numeric>
#include <unordered_map>

#include "host/engine/arrays.hpp"
#include "host/run_file/input_use.hpp"

namespace pdsl::host {
namespace {

class GroupMaker {
 public:
  GroupMaker(Model& model, const Scene& scene, Population& population)
      : model_(model), scene_(scene), particles_(population.particles), naming_(population.naming) {}

  runtime::GroupValues make(const Entry& table, int interaction) {
    if (type_by_id_.empty()) index_particles();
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
      const abi::Words constants = constants_of(table, {}, {});
      for (std::int64_t group = 0; group < groups_.count(); ++group) {
        groups_.constants.insert(groups_.constants.end(), constants.begin(), constants.end());
      }
    }
    located(source->span(), [&] { check_members(model_, interaction, groups_.members, types_of(groups_.members)); });
    return std::move(groups_);
  }

  /// Counts the input's groups of a kind that some interaction has taken.
  std::size_t taken(std::size_t kind) const { return std::ranges::count(taken_[kind], true); }

 private:
  void index_particles() {
    for (const Batch& batch : particles_) {
      for (const std::int64_t id : batch.ids) type_by_id_.emplace(id, batch.type);
    }
  }

  TypesOfIds types_of(const Ids& ids) const {
    TypesOfIds types;
    types.reserve(ids.size());
    for (const std::int64_t id : ids) {
      const auto found = type_by_id_.find(id);
      types.push_back(found == type_by_id_.end() ? std::nullopt : std::optional(found->second));
    }
    return types;
  }

  abi::Words constant_of(const Entry& entry, const abi::Variable& declared) const {
    if (!entry.is_string()) return to_words(entry.numbers(), declared);
    Text text = entry.text();
    text.advice =
        "a group's constant is made of numbers and globals; for a value for each of the input's types, write "
        "`by_type = { 1 = { " +
        entry.name() + " = ... }, 2 = { ... } }`";
    return model_.constant(text, declared.type);
  }

  /// `lacking` gives the types that have no value for a constant, to name them in the message.
  abi::Words constants_of(const Entry& table, const std::vector<Entry>& overrides,
                          const std::function<std::string(const std::string&)>& lacking) const {
    std::vector<Entry> entries = table.entries("set");
    entries.insert(entries.end(), overrides.begin(), overrides.end());
    std::vector<abi::Words> values(interaction_->constants.size());
    for (const Entry& entry : entries) {
      const int index = located(entry.key_span(), [&] {
        return index_named(interaction_->constants, entry.name(), fmt::format("`{}` has no constant", table.name()));
      });
      values[index] = located(entry.span(), [&] { return constant_of(entry, interaction_->constants[index]); });
    }
    abi::Words words;
    for (std::size_t index = 0; index < values.size(); ++index) {
      const std::string& name = interaction_->constants[index].name;
      if (values[index].empty()) {
        table.fail(fmt::format("the constant `{0}` of `{1}` has no value{2}\nhelp: write `set = {{ {0} = ... }}`{3}",
                               name, table.name(), lacking ? lacking(name) : "",
                               lacking ? ", or give it in `by_type`" : ""));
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
      return std::ranges::count(types, type_by_id_.at(id)) > 0;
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
    const int first_type = first_type_of(kind);
    std::vector<int> types;
    taken_[kind].resize(list.types.size());
    for (std::size_t group = 0; group < list.types.size(); ++group) {
      const int label = list.types[group];
      const std::span listed = std::span(list.members).subspan(group * groups_.size, groups_.size);
      Ids members(listed.begin(), listed.end());
      if ((select && !labels.contains(label)) ||
          !std::ranges::all_of(members, [&](std::int64_t id) { return type_by_id_.contains(id); })) {
        continue;
      }
      // A bond, an angle and a dihedral are the same from either end.
      if (!suits(members) && from.string() != "impropers" && suits({members.rbegin(), members.rend()})) {
        std::ranges::reverse(members);
      }
      groups_.members.insert(groups_.members.end(), members.begin(), members.end());
      groups_.types.push_back(first_type + label);
      types.push_back(label);
      taken_[kind][group] = true;
    }
    const std::map<int, abi::Words> constants = constants_by_type(table, list, {types.begin(), types.end()});
    for (const int type : types) {
      groups_.constants.insert(groups_.constants.end(), constants.at(type).begin(), constants.at(type).end());
    }
  }

  /// Gives the constants of each label that is `used`, or that `by_type` names.
  std::map<int, abi::Words> constants_by_type(const Entry& table, const formats::GroupList& list,
                                              const std::set<int>& used) const {
    std::map<int, std::vector<Entry>> overrides;
    for (const Entry& special : table.entries("by_type")) {
      for (const int label : pick_labels(special.key_span(), special.name(), list)) {
        if (overrides.emplace(label, special.entries()).second) continue;
        raise_at(special.key_span(), fmt::format("`by_type` has the type `{}` already, by its name or its number",
                                                 list.labels[label].text()));
      }
    }
    for (const int label : used) overrides.try_emplace(label);
    const auto lacking = [&](const std::string& constant) {
      std::vector<std::string> names;
      for (const auto& [label, entries] : overrides) {
        if (std::ranges::count(entries, constant, &Entry::name) == 0) names.push_back(list.labels[label].text());
      }
      return fmt::format(" for the type{} {}", names.size() == 1 ? "" : "s", syntax::quoted_list(names));
    };
    std::map<int, abi::Words> constants;
    for (const auto& [label, entries] : overrides) constants[label] = constants_of(table, entries, lacking);
    return constants;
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
  const std::vector<Batch>& particles_;
  formats::Naming& naming_;
  std::unordered_map<std::int64_t, int> type_by_id_;
  const abi::Interaction* interaction_ = nullptr;
  runtime::GroupValues groups_;
  std::array<std::vector<bool>, formats::group_kinds.size()> taken_;
};

}  // namespace

void make_groups(const Entry& run, Model& model, const Scene& scene, const Notes& note, Population& population) {
  GroupMaker maker(model, scene, population);
  std::map<int, runtime::GroupValues>& groups = population.groups;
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
}

}  // namespace pdsl::host
