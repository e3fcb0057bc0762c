#include "host/engine/target.hpp"

#include <dlfcn.h>

#include <array>

#include "compiler/toolchain/command.hpp"
#include "host/engine/faults.hpp"
#include "runtime-cpu/cpu_device.hpp"

namespace pdsl::host {
namespace {

namespace fs = std::filesystem;

const std::vector<std::string> target_names = {"cpu", "cuda", "hip"};
constexpr std::array gpu_targets = {emit::Target::cuda, emit::Target::hip};

const std::string& name_of(emit::Target target) { return target_names[static_cast<int>(target)]; }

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
/// Found on loading, since this library's path may be relative to a folder that the program then leaves.
const fs::path plugins = find_plugins();

void* load_library(const std::string& name, int visibility) {
  const fs::path path = plugins / ("libpdsl-" + name + ".so");
  if (!fs::exists(path)) {
    throw runtime::Failure(
        fmt::format("this pdslc was built without the {} runtime, since its toolkit was not found", name));
  }
  void* library = dlopen(path.c_str(), RTLD_NOW | RTLD_NODELETE | visibility);
  if (library == nullptr) throw runtime::Failure(fmt::format("the {} runtime cannot be loaded: {}", name, dlerror()));
  return library;
}

const runtime::Plugin& load_plugin(emit::Target target, bool emulated) {
  if (emulated) load_library("emulator", RTLD_GLOBAL);  // emulated modules find it there
  void* entry = dlsym(load_library(name_of(target) + (emulated ? "-emulated" : ""), RTLD_LOCAL), "pdsl_plugin");
  const runtime::Plugin* plugin = entry == nullptr ? nullptr : reinterpret_cast<runtime::Plugin* (*)()>(entry)();
  if (plugin == nullptr || plugin->version != abi::version) {
    throw runtime::Failure(fmt::format("the {} runtime is from another version of pdslc", name_of(target)));
  }
  return *plugin;
}

Backend open_gpu(toolchain::Platform platform, const Options& options) {
  const int usual_warp = platform.target == emit::Target::cuda ? 32 : 64;
  const int warp = options.emulate.value_or(0) > 0 ? *options.emulate : usual_warp;
  std::unique_ptr<runtime::Device> device(
      load_plugin(platform.target, platform.emulated).open(options.device.value_or(0), warp));
  if (platform.architectures.empty() && !platform.emulated) platform.architectures = {device->traits().architecture};
  return {std::move(platform), std::move(device)};
}

/// A quick look, since a vendor's runtime takes long to load.
bool has_driver(emit::Target target) {
  return fs::exists(target == emit::Target::cuda ? "/dev/nvidiactl" : "/dev/kfd") || fs::exists("/dev/dxg");
}

std::optional<Backend> first_usable_gpu(const Options& options) {
  for (const emit::Target target : gpu_targets) {
    try {
      if (!has_driver(target)) continue;
      toolchain::compile_command("", {target});
      return open_gpu({target}, options);
    } catch (const std::runtime_error& cause) {
      if (options.on_note) options.on_note(fmt::format("not using {}: {}", name_of(target), cause.what()));
    }
  }
  return std::nullopt;
}

}  // namespace

std::string Backend::name() const { return name_of(platform.target); }

toolchain::Platform platform_of(const Options& options) {
  const auto named =
      std::ranges::find(target_names, options.target == "auto" ? (options.emulate ? "cuda" : "cpu") : options.target);
  require_usage(named != target_names.end(),
                fmt::format("there is no target `{}`\nhelp: {}", options.target,
                            syntax::suggest_or_list(options.target, {"auto", "cpu", "cuda", "hip"})));
  toolchain::Platform platform{static_cast<emit::Target>(named - target_names.begin()), options.emulate.has_value(),
                               options.architectures};
  const int warp = options.emulate.value_or(0);
  require_usage(!platform.emulated || platform.target != emit::Target::cpu,
                "only the targets cuda and hip can be emulated");
  require_usage(warp == 0 || warp == 32 || warp == 64, "an emulated warp has 32 or 64 threads");
  require_usage(options.threads >= 0 && options.threads <= 4096, "the number of threads must be from 1 to 4096");
  require_usage(options.device.value_or(0) >= 0, "devices count from 0");
  for (const std::string& name : options.architectures) {
    constexpr std::array samples = {"x86-64-v3", "sm_80", "gfx90a"};
    require_usage(toolchain::is_architecture(platform.target, name),
                  fmt::format("`{}` is not an architecture of {}, such as {}", name, *named,
                              samples[named - target_names.begin()]));
  }
  return platform;
}

Backend open_target(const Options& options, const runtime::Module* module) {
  Options chosen = options;
  if (options.target == "auto" && module != nullptr) {
    chosen.target = module->platform().substr(0, module->platform().find('-'));
    if (module->platform().ends_with("-emulated")) chosen.emulate = options.emulate.value_or(0);
  }
  const toolchain::Platform platform = platform_of(chosen);
  if (chosen.target == "auto" && !chosen.emulate && options.architectures.empty()) {
    if (std::optional<Backend> gpu = first_usable_gpu(options)) return std::move(*gpu);
    if (options.device) {
      throw runtime::Failure(fmt::format(
          "GPU {} was asked for, and there is no usable one\nhelp: `pdslc devices` says why", *options.device));
    }
  }
  if (platform.target == emit::Target::cpu) return {platform, runtime::open_cpu(options.threads)};
  try {
    return open_gpu(platform, chosen);
  } catch (const runtime::Failure& cause) {
    throw runtime::Failure(fmt::format(
        "cannot run on {}: {}\nhelp: --target=cpu runs on the processor, and --emulate runs this target's code there",
        name_of(platform.target), cause.what()));
  }
}

std::vector<DeviceReport> report_devices() {
  std::vector<DeviceReport> reports = {{"cpu", true, runtime::open_cpu(0)->traits().name}};
  for (const emit::Target target : gpu_targets) {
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
