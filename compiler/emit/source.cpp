// A module's source: the prelude, each kernel in its target's dialect, and the table that the runtime loads.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <sstream>

#include "compiler/common/embedded.hpp"
#include "compiler/emit/definitions.hpp"
#include "compiler/emit/dialect.hpp"
#include "compiler/emit/emit.hpp"
#include "compiler/emit/spelling.hpp"
#include "compiler/plan/describe.hpp"

namespace pdsl::emit {
namespace {

Dialect dialect_of(Target target) {
  const std::map<Target, Dialect> dialects = {
      {Target::cpu, cpu_dialect()}, {Target::cuda, gpu_dialect("PDSL_CUDA")}, {Target::hip, gpu_dialect("PDSL_HIP")}};
  return dialects.at(target);
}

std::string text_of(const Lines& lines) {
  std::string text;
  for (const std::string& line : lines) text += line + "\n";
  return text;
}

/// Gives a header of ours without the lines that make it one, since the headers that it includes are pasted too.
std::string pasted(const std::string& path) {
  std::string text = fmt::format("\n// ---- {}\n", path);
  std::istringstream file{std::string(embedded_files().at(path))};
  for (std::string line; std::getline(file, line);) {
    if (line != "#pragma once" && !line.starts_with("#include \"")) text += line + "\n";
  }
  return text;
}

/// Makes a comment of a text of the user's, which then can neither end it nor continue it.
std::string comment(std::string text) {
  std::ranges::replace_if(
      text, [](char byte) { return byte < ' ' || byte > '~' || byte == '\\' || byte == '?'; }, '_');
  return "/// " + text + "\n";
}

std::string string_literal(std::string_view ascii) {
  constexpr std::size_t line_length = 110;
  std::string text;
  for (std::size_t at = 0; at < ascii.size(); ++at) {
    if (at % line_length == 0) text += at == 0 ? "\n    \"" : "\"\n    \"";
    if (ascii[at] == '"' || ascii[at] == '\\' || ascii[at] == '?') text += '\\';
    text += ascii[at];
  }
  return text + "\"";
}

bool is_needed(const PreludeFile& file, const plan::Plan& plan) {
  const auto has_one = [&](const ir::Kernel& kernel) {
    return std::ranges::any_of(file.only_for, [&](ir::Op op) { return has_operation(kernel, op); });
  };
  const auto is_needed_in = [&](const plan::Plan* part) { return std::ranges::any_of(part->kernels, has_one); };
  return file.only_for.empty() || std::ranges::any_of(plan::parts_of(plan), is_needed_in);
}

std::string kernel_text(const std::string& name, const plan::Plan& plan, const ir::Kernel& kernel,
                        const Dialect& dialect) {
  std::string text = "\n" + comment(kernel.label.text());
  if (!kernel.origins.empty()) text += comment(fmt::format("From {}", fmt::join(kernel.origins, ", ")));
  return text + text_of(dialect.print_kernel(name, plan, kernel));
}

}  // namespace

ir::Tradeoffs tradeoffs_of(Target target) { return dialect_of(target).tradeoffs; }

ModuleSource source(const plan::Plan& plan, Target target) {
  const Dialect dialect = dialect_of(target);
  const Definitions definitions = definitions_of(plan);
  std::string kernels = definitions.functions;
  Lines names;
  for (const plan::Plan* part : plan::parts_of(plan)) {
    for (const ir::Kernel& kernel : part->kernels) {
      names.push_back(fmt::format("k{}_{}", names.size(), identifier(kernel.label.text())));
      kernels += kernel_text(names.back(), *part, kernel, dialect);
    }
  }

  const std::string description = abi::to_json_text(plan::describe(plan));

  std::string text = "// Written by pdslc. The model's own kernels follow the preludes, at \"---- kernels\".\n";
  text += text_of(dialect.opening);
  const bool is_mixed = plan.precision == abi::Precision::mixed;
  for (const PreludeFile& file : dialect.prelude) {
    if (!is_needed(file, plan)) continue;
    text += pasted(file.path);
    if (is_mixed && !file.path_for_32_bits.empty()) text += pasted(file.path_for_32_bits);
  }
  text += "\n// ---- kernels\n\nnamespace pdsl::kernel {\n";
  text += definitions.data + kernels;
  text += dialect.print_exports(names, string_literal(description),
                                is_mixed ? "abi::float_records" : "abi::double_records");
  text += "\n}  // namespace pdsl::kernel\n";
  return {text, kernels.size(), description, names, abi::records_of(plan.precision)};
}

}  // namespace pdsl::emit
