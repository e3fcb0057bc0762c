#include "host/engine/target.hpp"

#include <dlfcn.h>

#include <array>

#include "device_version.hpp"
#include "host/engine/agreement.hpp"
#include "host/engine/launcher.hpp"
#include "runtime-core/device/plugin.hpp"
#include "runtime-cpu/cpu_device.hpp"

namespace pdsl::host {
namespace {

namespace fs = std::filesystem;

Backend open_processor(const toolchain::Platform& platform, const Options& options, NodeShare share);
Backend open_gpu_or_explain(const toolchain::Platform& platform, const Options& options, NodeShare share);

/// What the host knows of a target.
struct TargetFacts {
  Target target;
  std::string name;
  const char* sample_architecture;
  Backend (*open)(const toolchain::Platform& platform, const Options& options, NodeShare share);
  std::optional<int> emulated_warp;  ///< If the target can be emulated, its warps have so many threads by default.
  const char* driver;  ///< If the target's runtime is a plug-in, this file shows that its driver is there.
  bool has_probe;      ///< With this, a library of its own must first say that the plug-in is safe to load.
};

const std::array<TargetFacts, 3> all_targets = {{
    {Target::cpu, "cpu", "x86-64-v3", open_processor, std::nullopt, nullptr, false},
    {Target::cuda, "cuda", "sm_80", open_gpu_or_explain, 32, "/dev/nvidiactl", false},
    {Target::hip, "hip", "gfx90a", open_gpu_or_explain, 64, "/dev/kfd", true},
}};
constexpr std::array gpu_targets = {Target::cuda, Target::hip};

const TargetFacts& facts_of(Target target) { return *std::ranges::find(all_targets, target, &TargetFacts::target); }
const std::string& name_of(Target target) { return facts_of(target).name; }

void require_usage(bool holds, const std::string& message) {
  if (!holds) throw Error(Error::Kind::usage, "error: " + message);
}

/// Plug-ins lie at a fixed place from this library, wherever that is installed.
fs::path find_plugins() {
  Dl_info self{};
  dladdr(reinterpret_cast<void*>(&find_plugins), &self);
  std::error_code ignored;
  return fs::weakly_canonical(self.dli_fname, ignored).parent_path() / "../lib/pdsl";
}
/// They are found on loading, since this library's path may be relative to a folder that the program then leaves.
const fs::path plugins = find_plugins();

void* load_library(const std::string& name, Target target, int visibility) {
  const fs::path path = plugin_path(name);
  if (!fs::exists(path)) {
    throw runtime::Failure(fmt::format(
        "this pdslc was built without the {} runtime, since its toolkit was not found or failed", name_of(target)));
  }
  void* library = dlopen(path.c_str(), RTLD_NOW | RTLD_NODELETE | visibility);
  if (library == nullptr) {
    throw runtime::Failure(fmt::format("the {} runtime cannot be loaded: {}", name_of(target), dlerror()));
  }
  return library;
}

const runtime::Plugin& load_plugin_named(Target target, const std::string& suffix) {
  void* entry = dlsym(load_library(name_of(target) + suffix, target, RTLD_LOCAL), "pdsl_plugin");
  const runtime::Plugin* plugin = entry == nullptr ? nullptr : reinterpret_cast<runtime::Plugin* (*)()>(entry)();
  if (plugin == nullptr || plugin->version != PDSL_DEVICE_VERSION) {
    throw runtime::Failure(fmt::format("the {} runtime is from another version of pdslc", name_of(target)));
  }
  return *plugin;
}

const runtime::Plugin& load_plugin(Target target, bool emulated) {
  if (emulated) {
    load_library("emulator", target, RTLD_GLOBAL);  // Emulated modules find it there.
    return load_plugin_named(target, "-emulated");
  }
  if (facts_of(target).has_probe) load_plugin_named(target, "-probe").count();
  return load_plugin_named(target, "");
}

/// The ranks of a node take its GPUs in turn. If a launcher shows each rank just one, each takes that.
Backend open_gpu(toolchain::Platform platform, const Options& options, NodeShare share) {
  const int warp = options.emulate.value_or(0) > 0 ? *options.emulate : facts_of(platform.target).emulated_warp.value();
  const runtime::Plugin& plugin = load_plugin(platform.target, platform.emulated);
  const int own_index = share.index > 0 && !platform.emulated ? share.index % plugin.count() : 0;
  std::unique_ptr<runtime::Device> device(plugin.open(options.device.value_or(own_index), warp));
  if (platform.architectures.empty() && !platform.emulated) platform.architectures = {device->traits().architecture};
  platform.driver_release = device->traits().driver_release;
  return {std::move(platform), std::move(device)};
}

Backend open_gpu_or_explain(const toolchain::Platform& platform, const Options& options, NodeShare share) {
  try {
    return open_gpu(platform, options, share);
  } catch (const runtime::Failure& cause) {
    throw runtime::Failure(fmt::format(
        "cannot run on {}: {}\nhelp: --target=cpu runs on the processor, and --emulate runs this target's code there",
        name_of(platform.target), cause.what()));
  }
}

Backend open_processor(const toolchain::Platform& platform, const Options& options, NodeShare share) {
  return {platform, runtime::open_cpu(options.threads > 0 ? options.threads : share.threads)};
}

/// Takes a quick look, since a vendor's runtime takes long to load. Under WSL, /dev/dxg stands for every driver.
bool has_driver(Target target) { return fs::exists(facts_of(target).driver) || fs::exists("/dev/dxg"); }

std::optional<Backend> first_usable_gpu(const Options& options, NodeShare share) {
  for (const Target target : gpu_targets) {
    try {
      if (!has_driver(target)) continue;
      Backend gpu = open_gpu({target}, options, share);
      toolchain::require_compiler(gpu.platform);
      return gpu;
    } catch (const std::runtime_error& cause) {
      if (options.on_note) options.on_note(fmt::format("not using {}: {}", name_of(target), cause.what()));
    }
  }
  return std::nullopt;
}

Backend open_own_backend(const Options& options, const runtime::Module* module, NodeShare share) {
  Options chosen = options;
  if (options.target == "auto" && module != nullptr) {
    chosen.target = module->code().target;
    if (module->code().is_emulated) chosen.emulate = options.emulate.value_or(0);
  }
  const toolchain::Platform platform = platform_of(chosen);
  if (chosen.target == "auto" && !chosen.emulate && options.architectures.empty()) {
    if (std::optional<Backend> gpu = first_usable_gpu(options, share)) return std::move(*gpu);
    if (options.device) {
      throw runtime::Failure(fmt::format(
          "GPU {} was asked for, and there is no usable one\nhelp: `pdslc devices` says why", *options.device));
    }
  }
  return facts_of(platform.target).open(platform, chosen, share);
}

}  // namespace

/// The project's own tests have a plug-in that runs PTX on the processor, in a folder that this variable names.
fs::path plugin_path(const std::string& name) {
  const std::string file = "libpdsl-" + name + ".so";
  const char* for_tests = std::getenv("PDSL_TEST_PLUGINS");
  return for_tests != nullptr && fs::exists(fs::path(for_tests) / file) ? fs::path(for_tests) / file : plugins / file;
}

std::string Backend::name() const { return name_of(platform.target); }

toolchain::Platform platform_of(const Options& options) {
  const char* automatic = options.emulate ? "cuda" : "cpu";
  const auto* named =
      std::ranges::find(all_targets, options.target == "auto" ? automatic : options.target, &TargetFacts::name);
  require_usage(named != all_targets.end(),
                fmt::format("there is no target `{}`\nhelp: {}", options.target,
                            syntax::suggest_or_list(options.target, {"auto", "cpu", "cuda", "hip"})));
  toolchain::Platform platform{named->target, options.emulate.has_value(), options.architectures};
  const int warp = options.emulate.value_or(0);
  require_usage(!platform.emulated || named->emulated_warp.has_value(),
                "only the targets cuda and hip can be emulated");
  require_usage(warp == 0 || warp == 32 || warp == 64, "an emulated warp has 32 or 64 threads");
  require_usage(options.threads >= 0 && options.threads <= 4096, "the number of threads must be from 1 to 4096");
  require_usage(options.device.value_or(0) >= 0, "devices count from 0");
  for (const std::string& name : options.architectures) {
    require_usage(
        toolchain::is_architecture(platform.target, name),
        fmt::format("`{}` is not an architecture of {}, such as {}", name, named->name, named->sample_architecture));
  }
  return platform;
}

Backend open_backend(const Options& options, const runtime::Module* module, runtime::Ranks& ranks) {
  Backend backend = open_own_backend(options, module, share_of_node(ranks));
  Digest kind;
  kind.add_all(backend.platform.target, backend.platform.emulated);
  if (ranks.all_have(kind.value())) return backend;
  throw runtime::Failure("the ranks have found different targets\nhelp: name the one to use, as with --target=cuda");
}

std::vector<DeviceReport> report_devices() {
  std::vector<DeviceReport> reports = {{"cpu", true, runtime::open_cpu(0)->traits().name}};
  for (const Target target : gpu_targets) {
    int count = 1;
    for (int index = 0; index < count; ++index) {
      try {
        const runtime::Plugin& plugin = load_plugin(target, false);
        count = plugin.count();
        reports.push_back(
            {name_of(target), true, std::unique_ptr<runtime::Device>(plugin.open(index, 0))->traits().name});
      } catch (const runtime::Failure& cause) {
        reports.push_back({name_of(target), false, cause.what()});
      }
    }
  }
  return reports;
}

}  // namespace pdsl::host
