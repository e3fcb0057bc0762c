#pragma once

#include <filesystem>

#include "runtime-core/abi/description.hpp"
#include "runtime-core/device/device.hpp"

namespace pdsl::runtime {

/// A loaded module. Its code stays in the process for good, since threads of OpenMP or a driver may still refer to it.
class Module {
 public:
  /// Throws UserError if the file is not a module of this version, or Failure if it cannot run here.
  explicit Module(const std::filesystem::path& path);

  /// Throws Failure unless the module was built for this device.
  void check_fits(const Device::Traits& device) const;

  const abi::Description& description() const { return description_; }
  std::string platform() const { return exported_->platform; }
  int slice_width() const { return exported_->slice_width; }
  abi::Entry kernel(int index) const { return exported_->kernels[index]; }

 private:
  std::string name_;
  const abi::Module* exported_ = nullptr;
  abi::Description description_;
};

}  // namespace pdsl::runtime
