// The types, defaults and values of globals. Each is worked out when it is first needed, in whatever order that is.

#include <fmt/format.h>

#include <algorithm>

#include "compiler/common/limits.hpp"
#include "compiler/syntax/parse.hpp"
#include "compiler/verify/interactions.hpp"
#include "compiler/verify/uses.hpp"

namespace pdsl::verify {
namespace {

/// Says whether an error was reported in an expression, or in a function that it calls.
bool has_a_failed_part(const Program& program, const Node& root) {
  std::set<int> seen;
  for (std::vector<const Node*> open = {&root}; !open.empty();) {
    const Node& node = *open.back();
    open.pop_back();
    if (!find_all(node, Node::Kind::error).empty()) return true;
    for (const Node* call : find_all(node, Node::Kind::call)) {
      if (seen.insert(call->index).second) open.push_back(&program.functions[call->index]->body);
    }
  }
  return false;
}

/// Does a piece of work once. Reports an error if that piece is needed for itself.
template <class Work>
void once(Session& session, Session::Stage& stage, const Global& global, std::string_view part, Work work) {
  if (stage == Session::Stage::done) return;
  if (stage == Session::Stage::open || session.open_globals >= limits::call_depth) {
    const std::string problem = stage == Session::Stage::open
                                    ? "depends on itself"
                                    : fmt::format("lies more than {} globals behind a length", limits::call_depth);
    syntax::Diagnostic{global.span, fmt::format("the {} of `{}` {}", part, global.name, problem)}.raise();
  }
  stage = Session::Stage::open;
  ++session.open_globals;
  work();
  --session.open_globals;
  stage = Session::Stage::done;
}

}  // namespace

bool Session::declare_global(int index) {
  Global& global = program.globals[index];
  once(*this, progress[index].type, global, "type", [&] {
    const std::optional<Type> type =
        Checker(*this, {Setting::Kind::constant}).type(program.unit->globals[index].declaration.type);
    if (!type) broken_names.push_back(global.name);
    global.type = type.value_or(Type{});
  });
  return std::ranges::count(broken_names, global.name) == 0;
}

void Session::check_default(int index) {
  Global& global = program.globals[index];
  const std::optional<syntax::Node>& written = program.unit->globals[index].value;
  if (!written || !declare_global(index)) return;
  once(*this, progress[index].written_default, global, "default", [&] {
    if (global.type.is_table()) {
      error(written->span, "a table has no default").help("give it its points under [globals] in the run file");
      return;
    }
    Checker checker(*this, {Setting::Kind::constant});
    const std::string what = fmt::format("the default of `{}`", global.name);
    global.value = checker.convert(checker.value(*written), global.type, what);
    require_constant(*this, *global.value, what);
  });
}

bool Session::settle_global(int index, const Span& use, std::string_view what) {
  const Global& global = program.globals[index];
  if (program.premises.contains(index)) known[index] = program.premises.at(index);
  if (known[index]) return true;
  once(*this, progress[index].value, global, "value", [&] {
    const Calculator::Given given = calculator.given(global);
    if (const auto* words = std::get_if<abi::Words>(&given)) {
      known[index] = *words;
    } else if (const auto* query = std::get_if<Query>(&given)) {
      Checker checker(*this, {Setting::Kind::constant});
      const Node value = checker.value(syntax::parse_expression(*query->source, query->begin));
      known[index] = calculate(checker.convert(value, global.type, "the value"), what);
    } else if (check_default(index); global.value) {
      known[index] = calculate(*global.value, what);
    } else {
      error(use, fmt::format("{} must be known at compile time, but `{}` has no value", what, global.name))
          .note(global.span, "declared here")
          .help(fmt::format("give it a default, a value under [globals], or -D {}=VALUE", global.name));
    }
  });
  return known[index].has_value();
}

std::optional<abi::Words> Session::calculate(const Node& node, std::string_view what) {
  if (has_a_failed_part(program, node) || !require_constant(*this, node, what)) return std::nullopt;
  for (const Stored& read : reads_of(program, node, -1)) {
    if (!settle_global(read.index, node.span, what)) return std::nullopt;
    program.premises[read.index] = *known[read.index];
  }
  return std::get<abi::Words>(calculator.evaluate(program, known, node));
}

}  // namespace pdsl::verify
