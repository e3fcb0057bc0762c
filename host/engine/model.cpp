#include "host/engine/model.hpp"

#include <mutex>
#include <utility>

#include "compiler/common/limits.hpp"
#include "compiler/verify/schedule_graph.hpp"
#include "host/formats/tables.hpp"
#include "host/text/text_input.hpp"
#include "host/text/words.hpp"

namespace pdsl::host {
namespace {

/// ANTLR's parsers share tables that they fill as they go.
std::mutex parser_in_use;

syntax::SourceReader reader_in(const std::filesystem::path& folder) {
  return [folder](const std::string& key) {
    const std::filesystem::path path = (folder / key).lexically_normal();
    return syntax::Source{path.string(), text::read_all(folder / key, limits::source_bytes), key};
  };
}

verify::Program verified(const Origin& origin, int dimension, const Premises& premises) {
  const std::scoped_lock lock(parser_in_use);
  return verify::verify(syntax::parse_with_imports(origin.model, origin.read), dimension,
                        {lower::evaluate_constant, premises});
}

Text value_of(const abi::Variable& global, const std::string& text) {
  return Text::alone(text, "<value of " + global.name + ">");
}

}  // namespace

Origin Origin::file(const std::filesystem::path& path) {
  return {{path.string(), text::read_all(path, limits::source_bytes), path.filename().string()},
          reader_in(path.parent_path())};
}

Origin Origin::string(const std::string& text) { return {{"<model>", text, "<model>"}, reader_in("")}; }

Origin Origin::stored(const Sources& sources) {
  return {{sources.at(0).first, sources[0].second, sources[0].first}, [sources](const std::string& key) {
            const auto found = std::ranges::find(sources, key, &Sources::value_type::first);
            if (found == sources.end()) throw UserError("it was not stored with the model");
            return syntax::Source{key, found->second, key};
          }};
}

Text Text::alone(const std::string& text, const std::string& name) {
  return {std::make_shared<syntax::Source>(syntax::Source{name, text, name})};
}

Premises premises_of(Values values) {
  return [values = std::move(values)](const abi::Variable& global) -> Premise {
    const auto found = values.find(global.name);
    if (found == values.end()) return {};
    const auto* text = std::get_if<std::string>(&found->second);
    if (text != nullptr) return verify::Query{value_of(global, *text).source};
    return to_words(std::get<Array>(found->second), global);
  };
}

Premises premises_of(std::map<std::string, abi::Words> values) {
  return [values = std::move(values)](const abi::Variable& global) -> Premise {
    const auto found = values.find(global.name);
    return found != values.end() && std::ssize(found->second) == global.type.size() ? found->second : Premise();
  };
}

Premises either_of(Premises first, Premises second) {
  return [first = std::move(first), second = std::move(second)](const abi::Variable& global) {
    const Premise given = first(global);
    return is<std::monostate>(given) ? second(global) : given;
  };
}

Model::Model(const Origin& origin, int dimension, std::function<void(const std::string&)> on_warning, Premises premises)
    : premises_(std::move(premises)),
      program_(verified(origin, dimension, premises_)),
      on_warning_(std::move(on_warning)),
      given_(program_.globals.size()) {
  warn(program_.warnings);
  layout_ = lower::state_layout(program_);
  for (const syntax::SourcePtr& source : program_.unit->sources) {
    if (!source->is_library) sources_.emplace_back(source->key, source->text);
  }
}

void Model::warn(const std::string& text) const {
  if (text.empty()) return;
  on_warning_ ? on_warning_(std::string(text::trim(text))) : fmt::print(stderr, "{}\n", text::trim(text));
}

std::vector<std::filesystem::path> Model::files() const {
  std::vector<std::filesystem::path> paths;
  for (const syntax::SourcePtr& source : program_.unit->sources) paths.emplace_back(source->name);
  return paths;
}

void Model::choose_simulation(const std::string& name) {
  const auto& all = program_.simulations;
  if (name.empty() && all.size() > 1) {
    raise_at(all[1].span, fmt::format("the model has several simulations: {}\nhelp: choose one with `simulation` in "
                                      "the run file, or with --simulation",
                                      syntax::quoted_list(syntax::names_of(all))));
  }
  simulation_ = name.empty() ? static_cast<int>(all.size()) - 1 : index_named(all, name, "the model has no simulation");
  schedule_of_calls_.reset();
}

void Model::choose_simulation_if_clear(const std::string& name) {
  if (!name.empty() || program_.simulations.size() <= 1) choose_simulation(name);
}

void Model::require_simulation() const {
  if (simulation_ < 0 && program_.simulations.size() > 1) {
    raise_at(
        program_.simulations[1].span,
        fmt::format(
            "the model has several simulations: {}\nhelp: choose one with the option `simulation`, or with `begin`",
            syntax::quoted_list(syntax::names_of(program_.simulations))));
  }
  if (simulation_ < 0) raise_at({program_.unit->sources[0].get()}, "the model has no `simulation` to run");
}

std::span<const verify::StepBlock> Model::blocks() const {
  return simulation_ < 0 ? std::span<const verify::StepBlock>() : program_.simulations[simulation_].blocks;
}

std::map<std::string, syntax::Span> calls_of(const verify::Program& program, const verify::Simulation& simulation) {
  std::map<std::string, syntax::Span> found;
  for (const verify::StepBlock& block : simulation.blocks) {
    for (const verify::Filter& filter : block.filters) {
      for (const verify::Segment& segment : filter.segments) {
        for (const verify::Arrival& arrival : segment.arrivals) {
          const verify::Barrier& barrier = program.barriers[arrival.barrier];
          if (barrier.kind == verify::Barrier::Kind::call) found.emplace(barrier.callback, arrival.span);
        }
      }
    }
  }
  return found;
}

int Model::quantity_index(int type, const std::string& name) const {
  return index_named(program_.types[type].quantities, name,
                     fmt::format("`{}` has no quantity", program_.types[type].name));
}

int Model::group_index(const std::string& name) const {
  const int index = index_named(program_.interactions, name, "the model has no interaction");
  if (!program_.interactions[index].is_group) {
    refuse("`{}` is a {} interaction, and only a fixed-group interaction has groups", name,
           program_.interactions[index].is_long_range ? "long-range" : "pair");
  }
  return index;
}

int Model::pair_index(const std::string& name) const {
  const int index = index_named(program_.interactions, name, "the model has no interaction");
  const verify::Interaction& interaction = program_.interactions[index];
  if (interaction.is_group) refuse("`{}` has groups in place of pairs\nhelp: `groups` gives those", name);
  if (interaction.is_long_range || interaction.is_neighborhood) {
    refuse(
        "`{}` is a {} interaction, and only a pair interaction has pairs\nhelp: declare one with an empty body, which "
        "costs nothing until it is asked",
        name, interaction.is_long_range ? "long-range" : "neighborhood");
  }
  for (const int type : interaction.types()) {
    if (program_.types[type].position < 0) {
      refuse("`{}` has no position, so its pairs have no separation", program_.types[type].name);
    }
  }
  return index;
}

int Model::long_range_index(const std::string& name) const {
  const int index = index_named(program_.interactions, name, "the model has no interaction");
  if (!program_.interactions[index].is_long_range) refuse("`{}` is not a long-range interaction", name);
  return index;
}

void Model::require_numbers(int global) const {
  const abi::Variable& declared = program_.globals[global];
  if (!declared.type.is_table()) return;
  refuse(
      "`{}` is {}, which is made of points\nhelp: write `{{ x = [...], y = [...] }}` or `{{ file = \"...\" }}` in "
      "a run file, or `pdsl.Table(x, y)` in Python",
      declared.name, declared.type.text());
}

void Model::define(int global, const abi::Words& words) {
  require_numbers(global);
  given_[global] = words;
  constants_.reset();
}

void Model::define(int global, const Text& text) {
  require_numbers(global);
  verify::Global& declared = program_.globals[global];
  const Expression value = expression(text, -1, declared.type);
  auto before = std::make_pair(std::exchange(declared.value, value.node), std::exchange(given_[global], std::nullopt));
  try {
    constants_.reset();
    constants();
  } catch (...) {
    std::tie(declared.value, given_[global]) = before;
    throw;
  }
}

void Model::define(int global, const Value& value) {
  const verify::Global& declared = program_.globals[global];
  require_numbers(global);
  if (const auto* text = std::get_if<std::string>(&value)) return define(global, value_of(declared, *text));
  define(global, to_words(std::get<Array>(value), declared));
}

void Model::define(int global, Splines tables) {
  const abi::Variable& declared = program_.globals[global];
  if (!declared.type.is_table() || std::ssize(tables) != declared.type.size()) {
    refuse("`{}` is {}, but is given {} table{}", declared.name, declared.type.text(), tables.size(),
           tables.size() == 1 ? "" : "s");
  }
  for (const runtime::Spline& table : tables) formats::check_spline(table);
  tables_[global] = std::move(tables);
}

void Model::define(const Options& options) {
  for (const auto& [name, value] : options.globals) define(global_index(name), value);
  for (const auto& [name, tables] : options.tables) define(global_index(name), to_splines(tables));
}

void Model::redefine(int global, const Value& value) {
  const auto before = std::make_pair(program_.globals[global].value, given_[global]);
  define(global, value);
  try {
    check_premises();
  } catch (...) {
    std::tie(program_.globals[global].value, given_[global]) = before;
    constants_.reset();
    throw;
  }
  redefined_.insert(global);
}

void Model::check_premises() const {
  for (const auto& [global, words] : program_.premises) {
    if (constants()[global] == words) continue;
    refuse(
        "`{}` gives a length or a range of steps, so it cannot change once the model is compiled\nhelp: give it when "
        "the simulation is made, or when its module is built",
        program_.globals[global].name);
  }
}

const Splines& Model::tables(int global) const {
  const abi::Variable& declared = program_.globals[global];
  if (!declared.type.is_table()) refuse("`{}` is {}, and no table", declared.name, declared.type.text());
  if (!has_tables(global)) refuse("the table `{}` has no points yet", declared.name);
  return tables_.at(global);
}

verify::Calculator Model::calculator_for_queries() const {
  return {lower::evaluate_constant, [this](const abi::Variable& global) {
            const int index = global_index(global.name);
            const Premise premise = redefined_.contains(index) ? Premise() : premises_(global);
            return is<std::monostate>(premise) && given_[index] ? *given_[index] : premise;
          }};
}

const lower::Constants& Model::constants() const {
  if (constants_) return *constants_;
  lower::Constants given = given_;
  for (const auto& [global, words] : of_stages_) given[global] = words;
  return constants_.emplace(lower::with_defaults(program_, given));
}

lower::Constants Model::constants_before_stages() const {
  return of_stages_.empty() ? constants() : lower::with_defaults(program_, given_);
}

void Model::set_globals_of_stages(GlobalValues values) {
  of_stages_.swap(values);
  constants_.reset();
  try {
    constants();
    check_premises();
  } catch (...) {
    of_stages_.swap(values);
    constants_.reset();
    throw;
  }
}

void Model::begin(const Stage& stage) {
  if (!stage.simulation.empty()) index_named(program_.simulations, stage.simulation, "the model has no simulation");
  GlobalValues values = stage.globals;
  values.insert(of_stages_.begin(), of_stages_.end());
  if (!stage.globals.empty()) set_globals_of_stages(values);
  choose_simulation(stage.simulation);
}

abi::Words Model::constant(const Text& text, const abi::Type& type) {
  const verify::Node node = expression(text, -1, type).node;
  std::variant<abi::Words, int> value = lower::evaluate_constant(program_, constants(), node);
  if (const int* missing = std::get_if<int>(&value)) report_missing(*missing);
  return std::get<abi::Words>(std::move(value));
}

void Model::report_missing(int global) const {
  const verify::Global& declared = program_.globals[global];
  if (declared.value) report_missing(std::get<int>(lower::evaluate_constant(program_, constants(), *declared.value)));
  if (declared.type.is_table()) {
    raise_at(declared.span,
             fmt::format("the table `{0}` is used, but has no points\nhelp: under [globals], write `{0} = "
                         "{{ x = [...], y = [...] }}` or `{0} = {{ file = \"...\" }}`",
                         declared.name));
  }
  raise_at(declared.span, fmt::format("the global `{0}` is used, but has no value\nhelp: give it a default here, a "
                                      "value under [globals], or -D {0}=VALUE",
                                      declared.name));
}

double Model::parameter_of(int interaction, decltype(lower::evaluate_cutoff) evaluate) const {
  try {
    const std::variant<double, int> value = evaluate(program_, constants(), interaction);
    if (const int* missing = std::get_if<int>(&value)) report_missing(*missing);
    return std::get<double>(value);
  } catch (const LocatedError&) {
    // Any other use of the interaction is lowered first, and that finds the fault.
    if (simulation_ < 0) return 0;
    const std::set<verify::Selection> updates = verify::updates_of(program_, program_.simulations[simulation_]);
    if (std::ranges::count(updates, interaction, &verify::Selection::interaction) > 0) throw;
    return 0;
  }
}

std::vector<double> Model::cutoffs() const {
  std::vector<double> result(program_.interactions.size());
  for (int interaction = 0; interaction < std::ssize(result); ++interaction) {
    result[interaction] = parameter_of(interaction, lower::evaluate_cutoff);
  }
  return result;
}

void Model::check_cutoffs_and_accuracies() const {
  for (int interaction = 0; interaction < std::ssize(program_.interactions); ++interaction) {
    parameter_of(interaction, lower::evaluate_cutoff);
    if (program_.interactions[interaction].is_long_range) accuracy(interaction);
  }
}

double Model::accuracy(int interaction) const { return parameter_of(interaction, lower::evaluate_accuracy); }

Expression Model::expression(const Text& text, int type, const std::optional<abi::Type>& wanted,
                             const std::string& purpose) {
  const std::string key = fmt::format("{} {} {} = {}", type < 0 ? "global" : program_.types[type].name,
                                      wanted ? wanted->text() : "", purpose, text::trim(text.view()));
  if (const auto known = expressions_.find(key); known != expressions_.end()) return known->second;
  const verify::Query query{text.source, text.begin, type, wanted, text.advice};
  std::string warnings;
  std::unique_lock lock(parser_in_use);
  const Expression& result =
      expressions_
          .emplace(key,
                   Expression{key, query, verify::verify_query(program_, query, calculator_for_queries(), warnings)})
          .first->second;
  lock.unlock();
  warn(warnings);
  return result;
}

Expression Model::assignment(const Text& text, int type, int quantity) {
  const abi::Variable& declared = program_.types[type].quantities[quantity];
  return expression(text, type, declared.type, declared.name);
}

lower::GroupFormula Model::group_formula(const Text& text, int interaction, const abi::Type& wanted,
                                         const std::vector<abi::Variable>& inputs) {
  const std::scoped_lock lock(parser_in_use);
  const auto [node, variables] = verify::verify_group_query(program_, {text.source, text.begin, -1, wanted},
                                                            interaction, inputs, calculator_for_queries());
  std::variant<lower::GroupFormula, int> formula = lower::make_group_formula(program_, constants(), node, variables);
  if (const int* missing = std::get_if<int>(&formula)) report_missing(*missing);
  return std::get<lower::GroupFormula>(std::move(formula));
}

std::string Model::schedule_graph() const { return verify::schedule_graph(program_, simulation_); }

}  // namespace pdsl::host
