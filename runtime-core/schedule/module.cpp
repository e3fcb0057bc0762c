#include "runtime-core/schedule/module.hpp"

#include <dlfcn.h>
#include <fmt/core.h>

#include <sstream>

#include "runtime-core/abi/library_file.hpp"

namespace pdsl::runtime {
namespace {

bool processor_has([[maybe_unused]] const std::string& feature) {
#ifdef __x86_64__
#define PDSL_FEATURE(name) \
  { name, __builtin_cpu_supports(name) != 0 }
  const std::map<std::string, bool> features = {
      PDSL_FEATURE("avx"),        PDSL_FEATURE("avx2"),        PDSL_FEATURE("fma"),      PDSL_FEATURE("bmi2"),
      PDSL_FEATURE("avx512f"),    PDSL_FEATURE("avx512dq"),    PDSL_FEATURE("avx512vl"), PDSL_FEATURE("avx512bw"),
      PDSL_FEATURE("avx512vbmi"), PDSL_FEATURE("avx512vbmi2"), PDSL_FEATURE("fma4")};
  return features.contains(feature) && features.at(feature);
#else
  return false;
#endif
}

}  // namespace

Module::Module(const std::filesystem::path& path) : name_(path.string()) {
  if (!std::filesystem::exists(path)) throw UserError(fmt::format("there is no module `{}`", name_));
  if (!abi::is_whole_library(path)) {
    throw UserError(fmt::format("`{}` is not a module, or is cut short", name_));
  }
  void* library = dlopen(std::filesystem::absolute(path).c_str(), RTLD_LAZY | RTLD_LOCAL | RTLD_NODELETE);
  if (library == nullptr) throw Failure(fmt::format("the module `{}` cannot be loaded here: {}", name_, dlerror()));
  exported_ = static_cast<const abi::Module*>(dlsym(library, "pdsl_module"));
  if (exported_ == nullptr) {
    throw UserError(fmt::format("`{}` is a library, but not a module built by pdslc", name_));
  }
  if (exported_->version < abi::oldest_version || exported_->version > abi::version) {
    throw UserError(fmt::format("`{}` has module ABI {}, and this pdslc has {}\nhelp: build it again", name_,
                                exported_->version, abi::version));
  }
  description_ = abi::from_text(exported_->description);
}

void Module::check_fits(const Device::Traits& device) const {
  if (device.platform != platform()) {
    throw Failure(fmt::format("`{}` was built for {}, and this run is on {}", name_, platform(), device.platform));
  }
  if (device.is_gpu && !runs_on(exported_->instructions, device.architecture)) {
    throw Failure(
        fmt::format("`{0}` was built for the architecture {1}, and this GPU is {2}\nhelp: build it with --arch {2}",
                    name_, exported_->instructions, device.architecture));
  }
  std::istringstream needed(device.is_gpu ? "" : exported_->instructions);
  for (std::string feature; needed >> feature;) {
    if (!processor_has(feature)) {
      throw Failure(
          fmt::format("`{}` was built for a processor with {}, which this one lacks\nhelp: build it with --arch, such "
                      "as --arch x86-64-v3",
                      name_, feature));
    }
  }
}

}  // namespace pdsl::runtime
