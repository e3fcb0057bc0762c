#pragma once

#include <filesystem>

#include "runtime-core/abi/code_image.hpp"
#include "runtime-core/device/device.hpp"

namespace pdsl::runtime {

/// One part of a module, such as a stage or a survey.
struct Part {
  const abi::Description& description;
  const abi::CodeImage& code;
};

/// A loaded module: a description and a code image. The code stays in the process for good, since threads of OpenMP or
/// a driver may still refer to it.
class Module {
 public:
  /// Throws UserError if the file is no module that this version can run, or Failure if it cannot be loaded here.
  explicit Module(const std::filesystem::path& path);

  /// Makes a device ready to run the kernels. Throws Failure unless the module was built for it.
  void load_onto(Device& device) const;

  const abi::Description& description() const { return contents_.description; }
  const abi::CodeImage& code() const { return *contents_.code; }
  abi::Precision precision() const;

 private:
  std::string name_;
  abi::ModuleContents contents_;
};

}  // namespace pdsl::runtime
