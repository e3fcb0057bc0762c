#include "host/run_file/group_constants.hpp"

#include <fmt/ranges.h>

#include "host/run_file/coefficients.hpp"
#include "host/run_file/input_use.hpp"
#include "runtime-core/state/by_id.hpp"
#include "runtime-core/state/edits.hpp"

namespace pdsl::host {
namespace {

using FormulaInput = lower::GroupFormula::Input;

/// What all the groups of one type have.
struct ConstantsOfType {
  abi::Words words = {};
  std::vector<PendingConstant> pending = {};
};

class ConstantMaker {
 public:
  ConstantMaker(Model& model, const Scene& scene, const TableOfGroups& made)
      : model_(model), made_(made), table_(made.table), interaction_(model.layout().interactions[made.interaction]) {
    if (!made.kind) return;
    list_ = &scene.input->frame.groups[*made.kind];
    numbers_ = formats::numbers_of(list_->labels);
    if (const std::optional<Entry> coeffs = table_.find("coeffs")) {
      std::string section = formats::group_kinds[*made.kind].singular + std::string(" Coeffs");
      section[0] = static_cast<char>(std::toupper(section[0]));
      columns_.emplace(*coeffs, interaction_.constants, lacks_constant(), *scene.input, *list_, section);
    }
    for (const Entry& special : table_.entries("by_type")) {
      for (const int label : pick_labels(special.key_span(), special.name(), *list_)) {
        if (overrides_.emplace(label, special.entries()).second) continue;
        raise_at(special.key_span(), fmt::format("`by_type` has the type `{}` already, by its name or its number",
                                                 list_->labels[label].text()));
      }
    }
    for (const std::int64_t label : runtime::union_of(scene.ranks, {made.labels.begin(), made.labels.end()})) {
      overrides_.try_emplace(static_cast<int>(label));
    }
  }

  /// Gives the constants of each label that is used, or that `by_type` names. Groups without types have the label 0.
  std::map<int, ConstantsOfType> run() {
    if (list_ == nullptr) return {{0, of_type(0, {})}};
    std::map<int, ConstantsOfType> all;
    for (const auto& [label, entries] : overrides_) all[label] = of_type(label, entries);
    return all;
  }

 private:
  std::string lacks_constant() const { return fmt::format("`{}` has no constant", table_.name()); }

  [[noreturn]] void report_missing(const std::string& constant) const {
    std::vector<std::string> names;
    for (const auto& [label, entries] : overrides_) {
      if (std::ranges::count(entries, constant, &Entry::name) == 0) names.push_back(list_->labels[label].text());
    }
    const std::string types =
        fmt::format(" for the type{} {}", names.size() == 1 ? "" : "s", syntax::quoted_list(names));
    table_.fail(fmt::format("the constant `{0}` of `{1}` has no value{2}\nhelp: write `set = {{ {0} = ... }}`{3}",
                            constant, table_.name(), list_ != nullptr ? types : "",
                            list_ != nullptr ? ", or give it in `by_type` or `coeffs`" : ""));
  }

  ConstantsOfType of_type(int label, const std::vector<Entry>& overrides) {
    // A type whose constants are all in `by_type` needs no row in the file.
    const auto is_overridden = [&](int constant) {
      return std::ranges::count(overrides, interaction_.constants[constant].name, &Entry::name) > 0;
    };
    const bool reads_row = columns_ && (list_->coefficients.rows.contains(label) ||
                                        !std::ranges::all_of(columns_->named(), is_overridden));
    std::map<int, abi::Words> values = reads_row ? columns_->of_label(label, model_) : std::map<int, abi::Words>();
    inputs_.clear();
    variables_.clear();
    if (list_ != nullptr && syntax::find_named(model_.layout().globals, "type") < 0) {
      inputs_.push_back({"type", {abi::Scalar::integer, {}}});
      variables_.push_back({static_cast<abi::Word>(numbers_[label])});
    }
    for (const auto& [constant, words] : values) {
      inputs_.push_back(interaction_.constants[constant]);
      variables_.push_back(words);
    }

    std::map<int, PendingConstant> pending;
    std::vector<Entry> entries = table_.entries("set");
    append(entries, overrides);
    for (const Entry& entry : entries) {
      const int constant = located(entry.key_span(),
                                   [&] { return index_named(interaction_.constants, entry.name(), lacks_constant()); });
      pending.erase(constant);
      values[constant] = located(entry.span(), [&] { return value_of(entry, constant, pending); });
    }

    ConstantsOfType result;
    for (int constant = 0; constant < std::ssize(interaction_.constants); ++constant) {
      const abi::Variable& declared = interaction_.constants[constant];
      if (declared.is_mutable) values.try_emplace(constant, declared.type.size());
      if (!values.contains(constant)) report_missing(declared.name);
      if (pending.contains(constant)) {
        result.pending.push_back(pending.at(constant));
        result.pending.back().first_word = static_cast<int>(result.words.size());
      }
      append(result.words, values[constant]);
    }
    return result;
  }

  abi::Words value_of(const Entry& entry, int constant, std::map<int, PendingConstant>& pending) {
    const abi::Variable& declared = interaction_.constants[constant];
    if (!entry.has_expression()) return to_words(entry.numbers(), declared);
    const lower::GroupFormula formula = model_.group_formula(entry.text(), made_.interaction, declared.type, inputs_);
    abi::Words words;
    for (const FormulaInput& input : formula.inputs) {
      if (input.kind != FormulaInput::Kind::variable) {
        pending.emplace(constant, PendingConstant{formula, 0, variables_});
        return abi::Words(declared.type.size());
      }
      words.push_back(variables_[input.index][input.component]);
    }
    return formula.evaluate(words, [&] { return fmt::format("groups of `{}`", table_.name()); });
  }

  Model& model_;
  const TableOfGroups& made_;
  const Entry& table_;
  const abi::Interaction& interaction_;
  const formats::GroupList* list_ = nullptr;
  std::vector<std::int64_t> numbers_;
  std::optional<CoefficientColumns> columns_;
  std::map<int, std::vector<Entry>> overrides_;
  // An expression of the type at hand may read these, which have these values.
  std::vector<abi::Variable> inputs_;
  std::vector<abi::Words> variables_;
};

/// Reads the members of some groups, on whichever ranks they are. It fetches each quantity from the device once.
class MemberReader {
 public:
  MemberReader(Engine& engine, const runtime::GroupValues& groups)
      : engine_(engine), groups_(groups), whereabouts_(runtime::locate(engine.state(), groups.members)) {
    for (int type = 0; type < std::ssize(engine.layout().types); ++type) {
      ids_.push_back(runtime::own_ids(engine.state(), type));
    }
  }

  /// Gives a word for each of some groups. It is collective.
  abi::Words read(const FormulaInput& input, const std::vector<std::int64_t>& groups) {
    if (input.kind == FormulaInput::Kind::quantity) {
      return fetch(groups, input.index, input.quantity, input.component, 1);
    }
    abi::Words words;
    if (input.kind == FormulaInput::Kind::id) {
      for (const std::int64_t group : groups) words.push_back(groups_[group][input.index]);
      return words;
    }
    const int dimension = engine_.layout().dimension;
    const abi::Words from = fetch(groups, input.index, std::nullopt, 0, dimension);
    const abi::Words to = fetch(groups, input.other, std::nullopt, 0, dimension);
    for (std::size_t first = 0; first < from.size(); first += dimension) {
      runtime::Vector separation;
      for (std::size_t at = first; at < first + dimension; ++at) {
        separation.push_back(abi::real(to[at]) - abi::real(from[at]));
      }
      words.push_back(abi::word(engine_.state().box().nearest_image(separation)[input.component]));
    }
    return words;
  }

 private:
  /// Gives some components of a quantity, for one member of each group.
  abi::Words fetch(const std::vector<std::int64_t>& groups, int member, const std::optional<std::string>& name,
                   int first, int count) {
    abi::Words questions;
    for (const std::int64_t group : groups) {
      const std::int64_t at = group * groups_.size + member;
      questions.push_back(groups_.members[at]);
      questions.push_back(whereabouts_[at].value().rank());
    }
    const auto holder = [](runtime::Row question) { return static_cast<int>(question[1]); };
    return runtime::ask(engine_.ranks(), questions, 2, holder, count, [&](runtime::Row question, abi::Words& answers) {
      std::ranges::copy(value(abi::integer(question[0]), name).subspan(first, count), std::back_inserter(answers));
    });
  }

  /// Reads a particle of this rank. Without a name, it gives the position.
  std::span<const abi::Word> value(std::int64_t id, const std::optional<std::string>& name) {
    int type = 0;
    while (!std::ranges::binary_search(ids_.at(type), id)) ++type;
    const abi::ParticleType& declared = engine_.layout().types[type];
    const int quantity = name ? syntax::find_named(declared.quantities, *name) : declared.position;
    abi::Words& all = values_[{type, quantity}];
    if (all.empty()) all = runtime::read_own_by_id(engine_.state(), type, quantity);
    const std::size_t size = declared.quantities[quantity].type.size();
    return std::span(all).subspan((std::ranges::lower_bound(ids_[type], id) - ids_[type].begin()) * size, size);
  }

  const Engine& engine_;
  const runtime::GroupValues& groups_;
  std::vector<std::optional<runtime::Whereabouts>> whereabouts_;
  std::vector<Ids> ids_;
  std::map<abi::QuantityRef, abi::Words> values_;
};

}  // namespace

void add_constants(Model& model, const Scene& scene, const TableOfGroups& made, runtime::GroupValues& groups,
                   std::vector<PendingConstant>& pending) {
  std::map<int, ConstantsOfType> by_label = ConstantMaker(model, scene, made).run();
  for (std::int64_t group = made.first_group; group < groups.count(); ++group) {
    ConstantsOfType& own = by_label.at(made.kind ? made.labels[group - made.first_group] : 0);
    append(groups.constants, own.words);
    for (PendingConstant& constant : own.pending) constant.groups.push_back(group);
  }
  for (const auto& [label, own] : by_label) append(pending, own.pending);
}

void settle_constants(Engine& engine, const std::vector<PendingConstant>& pending, runtime::GroupValues& groups) {
  if (pending.empty()) return;
  MemberReader reader(engine, groups);
  const std::int64_t words_each = std::ssize(groups.constants) / std::max<std::int64_t>(groups.count(), 1);
  for (const PendingConstant& constant : pending) {
    std::vector<abi::Words> columns;
    for (const FormulaInput& input : constant.formula.inputs) {
      const bool is_variable = input.kind == FormulaInput::Kind::variable;
      columns.push_back(is_variable
                            ? abi::Words(constant.groups.size(), constant.variables[input.index][input.component])
                            : reader.read(input, constant.groups));
    }
    for (std::size_t row = 0; row < constant.groups.size(); ++row) {
      const std::int64_t group = constant.groups[row];
      abi::Words words;
      for (const abi::Words& column : columns) words.push_back(column[row]);
      const auto name = [&] { return fmt::format("the group of {}", fmt::join(groups[group], ", ")); };
      std::ranges::copy(constant.formula.evaluate(words, name),
                        groups.constants.begin() + group * words_each + constant.first_word);
    }
  }
}

}  // namespace pdsl::host
