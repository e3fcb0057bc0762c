// A module's source: the preludes, each kernel in its target's dialect, and the table that the runtime loads.

#include <fmt/format.h>

#include "compiler/embedded.hpp"
#include "compiler/emit/emit.hpp"
#include "compiler/emit/kernel_printer.hpp"
#include "compiler/emit/spelling.hpp"

namespace pdsl::emit {
namespace {

std::string indented(const Lines& lines, int depth) {
  std::string text;
  for (const std::string& line : lines) text += std::string(2 * static_cast<std::size_t>(depth), ' ') + line + "\n";
  return text;
}

std::string cpu_kernel(const std::string& name, const KernelText& text) {
  std::string batch = indented(text.batch, 3);
  if (!text.held.empty()) {
    batch += indented({fmt::format("struct {{ {} }} held[batch_size];", fmt::join(text.held, " "))}, 3);
  }
  for (const Lines& phase : text.phases) {
    if (!phase.empty()) batch += indented({"EACH_SLICE {"}, 3) + indented(phase, 4) + indented({"}"}, 3);
  }
  return fmt::format(R"(static int {}(const abi::Launch* given, const abi::View* views) {{
  static Work::Habit habit;
  Work work = slices_of(*given, habit);
#pragma omp parallel num_threads(given->team) if (given->team > 1)
  {{
    const abi::Launch launch = *given;
{}{}    for (Walk walk(work, launch); walk.next();) {{
{}    }}
  }}
  return 0;
}}
)",
                     name, indented(text.arrays, 2), indented(text.uniform, 2), batch);
}

std::string gpu_kernel(const std::string& name, const KernelText& text) {
  return fmt::format(R"(static __global__ void __launch_bounds__(gpu::block_threads)
{0}_kernel(const abi::Launch launch, const Views<{1}> views) {{
  if (is_halted(launch)) return;
  const Self self(launch);
{2}{3}{4}}}

static int {0}(const abi::Launch* launch, const abi::View* views) {{ return enqueue({0}_kernel, *launch, views); }}
)",
                     name, text.arrays.size(), indented(text.arrays, 1), indented(text.uniform, 1),
                     indented(text.phases.front(), 1));
}

std::string prelude(Target target) {
  const std::vector<std::string> cpu = {"runtime-cpu/prelude/vectors.hpp",    "runtime-cpu/prelude/maths.hpp",
                                        "runtime-cpu/prelude/elementary.hpp", "runtime-core/prelude/operations.hpp",
                                        "runtime-cpu/prelude/work.hpp",       "runtime-cpu/prelude/traversal.hpp",
                                        "runtime-cpu/prelude/rows.hpp"};
  const std::vector<std::string> gpu = {"runtime-gpu/prelude/vendor.hpp", "runtime-gpu/prelude/scalars.hpp",
                                        "runtime-core/prelude/operations.hpp", "runtime-gpu/prelude/traversal.hpp"};
  std::string text = target == Target::cpu ? "" : target == Target::cuda ? "#define PDSL_CUDA\n" : "#define PDSL_HIP\n";
  const auto paste = [&](const std::string& path) {
    const std::string_view file = embedded_files().at(path);
    text += fmt::format("\n// ---- {}\n{}", path, file.substr(file.find('\n') + 1));  // less its `#pragma once`
  };
  paste("runtime-core/abi/kernel.hpp");
  std::ranges::for_each(target == Target::cpu ? cpu : gpu, paste);
  return text;
}

/// Text of the user's that cannot end its comment or continue it.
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

}  // namespace

std::string source(const ir::Program& program, Target target) {
  const abi::Description& description = program.description;
  std::string text =
      "// Written by pdslc. The model's own kernels follow the preludes, at \"---- kernels\".\n" + prelude(target);
  text += "\n// ---- kernels\n\nnamespace pdsl::kernel {\n";
  std::vector<std::string> entries;
  for (std::size_t index = 0; index < program.kernels.size(); ++index) {
    const ir::Kernel& kernel = program.kernels[index];
    entries.push_back(fmt::format("k{}_{}", index, identifier(kernel.label)));
    text += "\n" + comment(kernel.label);
    if (!kernel.origins.empty()) text += comment(fmt::format("From {}", fmt::join(kernel.origins, ", ")));
    text += (target == Target::cpu ? cpu_kernel : gpu_kernel)(
        entries.back(), print_kernel(kernel, description.kernels[index], description, target == Target::cpu));
  }
  entries.emplace_back("nullptr");
  return text + fmt::format(R"(
#ifndef __HIP_DEVICE_COMPILE__
static const abi::Entry entries[] = {{
    {}}};

static const char description[] ={};

extern "C" __attribute__((visibility("default"))) const abi::Module pdsl_module = {{
    abi::version, PDSL_SLICE_WIDTH, PDSL_PLATFORM, pdsl_instructions, description, entries}};
#endif

}}  // namespace pdsl::kernel
)",
                            fmt::join(entries, ",\n    "), string_literal(abi::to_text(description)));
}

std::string ir_text(const ir::Program& program) {
  std::string text;
  for (std::size_t index = 0; index < program.kernels.size(); ++index) {
    text += fmt::format("; {}\n{}\n", index, ir::print(program.kernels[index]));
  }
  return text;
}

}  // namespace pdsl::emit
