#pragma once

#include <memory>
#include <span>

#include "runtime-core/abi/description.hpp"

namespace pdsl::abi {

/// A module's machine code, with what it takes for granted. Code of every ABI version looks the same through this.
class CodeImage {
 public:
  virtual ~CodeImage() = default;

  /// Starts a kernel with an argument for each of its bindings, and returns the vendor's error code. If the code is in
  /// `binaries`, that is up to the device.
  virtual int start(KernelId kernel, const Launch& launch, std::span<const Argument> arguments) const = 0;

  // These are as in Module.
  std::string target;
  bool is_emulated = false;
  std::string instructions;
  RecordLayout records = {};
  ListLayout lists = {};
  const GpuBinary* binaries = nullptr;
  const char* const* kernel_names = nullptr;

  /// Code from before version 5 knows neither a strain nor a stage.
  bool knows_strain_and_stages = false;
  /// Code from before version 3 cannot be launched on a part of the particles, and so does not run on ranks.
  bool suits_ranks = false;
};

struct ModuleContents {
  Description description;
  std::unique_ptr<CodeImage> code;
};

}  // namespace pdsl::abi
