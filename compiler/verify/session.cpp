// Checks that do not depend on a scope: particle types and functions.

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "compiler/common/limits.hpp"
#include "compiler/verify/checker.hpp"

namespace pdsl::verify {

std::string array_limit_message() { return fmt::format("an array has from 1 to {} elements", limits::array_elements); }

std::string depth_limit_message() {
  return fmt::format("with calls inlined, this is over {} operations deep", limits::total_depth);
}

void Taint::add(const Taint& more) {
  if (!draw) draw = more.draw;
  if (!position) position = more.position;
  sources.insert(more.sources.begin(), more.sources.end());
  frozen.insert(more.frozen.begin(), more.frozen.end());
  has_sample = has_sample || more.has_sample;
  has_slope_of_sample = has_slope_of_sample || more.has_slope_of_sample;
}

syntax::Diagnostic& Session::error(const Span& span, std::string message) {
  syntax::Diagnostic& diagnostic = diagnostics.error(span, std::move(message));
  for (auto call = open_calls.rbegin(); span.source->is_library && call != open_calls.rend(); ++call) {
    diagnostic.note(*call, "in this call");
    if (!call->source->is_library) break;
  }
  return diagnostic;
}

int Session::particle_type(const syntax::Name& name) {
  const int index = syntax::find_named(program.particle_types(), name.name);
  if (index < 0 && syntax::find_named(program.meshes(), name.name) >= 0) {
    error(name.span, fmt::format("`{}` is a mesh, and no particle type", name.name));
  } else if (index < 0) {
    error(name.span, fmt::format("there is no particle type `{}`", name.name))
        .help(syntax::suggest_or_list(name.name, syntax::names_of(program.particle_types())));
  }
  return index;
}

int Session::mesh(const syntax::Name& name) {
  const int index = syntax::find_named(program.meshes(), name.name);
  if (index >= 0) return static_cast<int>(program.particle_types().size()) + index;
  error(name.span, fmt::format("there is no mesh `{}`", name.name))
      .help(syntax::suggest_or_list(name.name, syntax::names_of(program.meshes())));
  return -1;
}

std::optional<Type> Session::stored_type(const syntax::Node& node) {
  std::optional<Type> type = Checker(*this, {Setting::Kind::constant}).type(node);
  if (!type || !type->is_table()) return type;
  error(node.span, "only a global can hold a table")
      .help("keep an i64 here, and use it as an index into a global array of tables");
  return std::nullopt;
}

const Function* Session::function(int index, const Span& call) {
  const syntax::Function& source = program.unit->functions[index];
  if (const auto open = std::ranges::find(open_functions, &source); open != open_functions.end()) {
    std::string cycle;
    for (auto caller = open; caller != open_functions.end(); ++caller) cycle += "`" + (*caller)->name.name + "` calls ";
    error(call, fmt::format("`{0}` is recursive: {1}`{0}`", source.name.name, cycle))
        .help("functions are inlined; use a `for` loop");
    return nullptr;
  }
  std::optional<Function>& slot = program.functions[index];
  if (!slot) {
    if (std::ssize(open_functions) >= limits::call_depth) {
      error(call, fmt::format("calls are nested more than {} deep", limits::call_depth));
      return nullptr;
    }
    open_functions.push_back(&source);
    open_calls.push_back(call);
    const int errors_before = diagnostics.error_count();
    Checker checker(*this, {Setting::Kind::function});
    Function result{source.name.name, source.name.span, {}, {}, {}, {}};
    std::vector<syntax::Name> names;
    for (const syntax::Declaration& parameter : source.parameters) {
      result.parameters.push_back(checker.declare(parameter.name, checker.type(parameter.type), true));
      names.push_back(parameter.name);
    }
    report_duplicates(names, "parameter");
    result.body = checker.value(source.body);
    if (const std::optional<Type> declared = checker.type(source.result)) {
      result.result = *declared;
      result.body = checker.convert(std::move(result.body), *declared, fmt::format("the result of `{}`", result.name));
    }
    result.draw = checker.taint().draw;
    result.depth = checker.deepest();
    if (diagnostics.error_count() > errors_before) result.body = {};
    slot = std::move(result);
    open_functions.pop_back();
    open_calls.pop_back();
  }
  return slot->body.failed() ? nullptr : &*slot;
}

void Session::report_duplicates(const std::vector<syntax::Name>& names, std::string_view what) {
  std::map<std::string_view, Span> seen;
  for (const syntax::Name& name : names) {
    if (const auto [first, is_new] = seen.emplace(name.name, name.span); !is_new) {
      error(name.span, fmt::format("the {} `{}` appears twice", what, name.name)).note(first->second, "first here");
    }
  }
}

}  // namespace pdsl::verify
