#include "pdsl/tools.hpp"

#include <fstream>
#include <sstream>

#include "compiler/common/embedded.hpp"
#include "compiler/emit/emit.hpp"
#include "compiler/lower/constants.hpp"
#include "compiler/plan/print.hpp"
#include "host/engine/launcher.hpp"
#include "host/engine/target.hpp"
#include "host/run_file/start.hpp"
#include "host/text/output_file.hpp"
#include "host/text/words.hpp"

namespace pdsl {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view examples_folder = "examples/";

bool is_run_file(const fs::path& file) { return text::lower(file.extension().string()) == ".toml"; }

host::Model model_alone(const fs::path& file, const CompileOptions& options) {
  const int dimension = options.dimension.value_or(3);
  if (dimension < 1 || dimension > abi::max_dimension) {
    throw Error(Error::Kind::usage, fmt::format("error: the dimension must be from 1 to {}", abi::max_dimension));
  }
  host::Model model(host::Origin::file(file), dimension, options.on_warning, host::premises_of(options.globals));
  model.define(options);
  for (int interaction = 0; interaction < std::ssize(model.program().interactions); ++interaction) {
    lower::evaluate_cutoff(model.program(), model.constants(), interaction);
    if (model.program().interactions[interaction].is_long_range) {
      lower::evaluate_accuracy(model.program(), model.constants(), interaction);
    }
  }
  return model;
}

std::string text_of_passes(const host::Subject& subject, const lower::Arithmetic& arithmetic) {
  std::string text;
  const auto trace = [&](std::string_view pass, const std::string& result) {
    text += fmt::format("==== after {}\n{}\n", pass, result);
  };
  subject.model.lower_stages(subject.later_stages, subject.pointers(), arithmetic, trace);
  return text;
}

}  // namespace

void check(const fs::path& file, const CompileOptions& options) {
  host::guarded([&] {
    if (is_run_file(file)) return host::check_run(file, options);
    // Some faults, such as an expansion past the limits, show only when the model is lowered.
    host::Model model = model_alone(file, options);
    const lower::Arithmetic arithmetic{.precision = host::precision_named(options.precision)};
    if (model.program().simulations.size() != 1 || !model.program().interactions.empty()) {
      model.lower(true, {}, arithmetic);
    }
    for (const verify::Simulation& simulation : model.program().simulations) {
      model.choose_simulation(simulation.name);
      model.lower(true, {}, arithmetic);
    }
  });
}

std::string compile(const fs::path& file, Emit what, const CompileOptions& options) {
  return host::guarded([&] {
    const toolchain::Platform platform = host::platform_of(options);
    const host::Subject subject = is_run_file(file) ? host::subject_of_run(file, options) : [&] {
      host::Model model = model_alone(file, options);
      model.choose_simulation(options.simulation);
      return host::Subject{std::move(model), {}, host::precision_named(options.precision)};
    }();
    if (what == Emit::schedule) return subject.model.schedule_graph();
    const lower::Arithmetic arithmetic{emit::tradeoffs_of(platform.target), subject.precision};
    if (what == Emit::passes) return text_of_passes(subject, arithmetic);
    const plan::Plan plan = subject.model.lower_stages(subject.later_stages, subject.pointers(), arithmetic);
    if (what == Emit::ir) return plan::print_kernels(plan);
    if (what == Emit::plan) return plan::print(plan);
    ModuleSource source = emit::source(plan, platform.target);
    if (what == Emit::source) return std::move(source.text);
    std::ostringstream bytes;
    bytes << std::ifstream(toolchain::cached_module(source, platform), std::ios::binary).rdbuf();
    return bytes.str();
  });
}

void compile_to(const fs::path& file, Emit what, const fs::path& output, const CompileOptions& options) {
  const std::string bytes = compile(file, what, options);
  host::guarded([&] {
    if (fs::exists(output) && (fs::equivalent(file, output) || output.extension() == ".pdsl")) {
      host::refuse("the output `{}` would overwrite a model or run file", output.string());
    }
    text::replace_file(output, bytes);
  });
}

std::vector<DeviceReport> devices() { return host::guarded(host::report_devices); }

bool is_first_rank(const Options& options) {
  return host::launch_of_process().rank == 0 || host::ranks_asked_for(options) == "self";
}

std::vector<std::string> examples() {
  std::set<std::string> names;
  for (const auto& [path, text] : embedded_files()) {
    if (path.starts_with(examples_folder)) names.insert(fs::path(path).parent_path().filename());
  }
  return {names.begin(), names.end()};
}

std::vector<std::string> new_project(const fs::path& folder, const std::string& example) {
  return host::guarded([&] {
    if (std::ranges::count(examples(), example) == 0) {
      host::refuse("there is no example `{}`\nhelp: {}", example, syntax::suggest_or_list(example, examples()));
    }
    if (fs::exists(folder) && !(fs::is_directory(folder) && fs::is_empty(folder))) {
      host::refuse("`{}` is there already", folder.string());
    }
    const std::string prefix = fmt::format("{}{}/", examples_folder, example);
    std::vector<std::string> names;
    for (const auto& [path, text] : embedded_files()) {
      if (path.starts_with(prefix)) {
        text::OutputFile(folder / names.emplace_back(path.substr(prefix.size()))).append(text);
      }
    }
    return names;
  });
}

}  // namespace pdsl
