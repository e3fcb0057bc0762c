#include "runtime-core/schedule/module.hpp"

#include <dlfcn.h>
#include <fmt/format.h>

#include <bit>

#include "runtime-core/abi/legacy/adapter.hpp"
#include "runtime-core/abi/library_file.hpp"

namespace pdsl::runtime {
namespace {

/// A module of this version is one of today's, less the last two fields.
constexpr std::int32_t version_without_binaries = 3;

/// The code of a module of today's ABI.
class LoadedCode final : public abi::CodeImage {
 public:
  explicit LoadedCode(const abi::Module& module) : kernels_(module.kernels) {
    target = module.target;
    is_emulated = module.is_emulated != 0;
    instructions = module.instructions;
    records = module.records;
    lists = module.lists;
    knows_strain_and_stages = module.version == abi::version;
    suits_ranks = true;
    if (module.version == version_without_binaries) return;
    binaries = module.binaries;
    kernel_names = module.kernel_names;
  }

  int start(abi::KernelId kernel, const abi::Launch& launch, std::span<const abi::Argument> arguments) const override {
    return kernels_[kernel.index](&launch, arguments.data());
  }

 private:
  const abi::Entry* kernels_;
};

/// Gives what a library exports as `pdsl_module`.
const void* load_exports(const std::filesystem::path& path) {
  const std::string name = path.string();
  if (!std::filesystem::exists(path)) throw UserError(fmt::format("there is no module `{}`", name));
  if (!abi::is_whole_library(path)) throw UserError(fmt::format("`{}` is not a module, or is cut short", name));
  void* library = dlopen(std::filesystem::absolute(path).c_str(), RTLD_LAZY | RTLD_LOCAL | RTLD_NODELETE);
  if (library == nullptr) throw Failure(fmt::format("the module `{}` cannot be loaded here: {}", name, dlerror()));
  const void* exported = dlsym(library, "pdsl_module");
  if (exported == nullptr) throw UserError(fmt::format("`{}` is a library, but not a module built by pdslc", name));
  return exported;
}

abi::ModuleContents read_contents(const void* exported, const std::string& name) {
  const std::int32_t version = *static_cast<const std::int32_t*>(exported);
  if (version >= abi::legacy::oldest_version && version <= abi::legacy::newest_version) {
    return abi::legacy::adapt(exported);
  }
  if (version < version_without_binaries || version > abi::version) {
    throw UserError(fmt::format("`{}` has module ABI {}, and this pdslc has {}\nhelp: build it again", name, version,
                                abi::version));
  }
  const auto& module = *static_cast<const abi::Module*>(exported);
  return {abi::from_json_text(module.description), std::make_unique<LoadedCode>(module)};
}

abi::Precision precision_of(const abi::CodeImage& code) {
  return code.records.field_type == abi::MachineType::f32 ? abi::Precision::mixed : abi::Precision::all_double;
}

/// Says whether the runtime's jobs can make packs and lists as the code takes them.
bool has_known_layouts(const abi::CodeImage& code) {
  const abi::RecordLayout known = abi::records_of(precision_of(code));
  const bool knows_records = code.records.field_type == known.field_type &&
                             code.records.fields_in_plane == known.fields_in_plane &&
                             code.records.padding_coordinate == known.padding_coordinate;
  const int width = code.lists.slice_width;
  const bool knows_width =
      width >= 2 && width <= abi::widest_slice && std::has_single_bit(static_cast<unsigned>(width));
  return knows_records && knows_width && code.lists.entry_scale == entry_scale;
}

std::string platform_name(const std::string& target, bool is_emulated) {
  return is_emulated ? target + "-emulated" : target;
}

}  // namespace

Module::Module(const std::filesystem::path& path)
    : name_(path.string()), contents_(read_contents(load_exports(path), name_)) {
  if (!has_known_layouts(code())) {
    throw UserError(
        fmt::format("`{}` lays out its records or lists in a way that this pdslc lacks\nhelp: build it again", name_));
  }
}

abi::Precision Module::precision() const { return precision_of(code()); }

void Module::load_onto(Device& device) const {
  const Device::Traits& traits = device.traits();
  if (traits.target != code().target || traits.is_emulated != code().is_emulated) {
    throw Failure(fmt::format("`{}` was built for {}, and this run is on {}", name_,
                              platform_name(code().target, code().is_emulated),
                              platform_name(traits.target, traits.is_emulated)));
  }
  device.check_instructions(name_, code().instructions);
  if (code().binaries != nullptr) device.load(code().binaries);
}

}  // namespace pdsl::runtime
