#pragma once

#include "compiler/toolchain/toolchain.hpp"
#include "pdsl/tools.hpp"
#include "runtime-core/ranks/ranks.hpp"
#include "runtime-core/schedule/module.hpp"

namespace pdsl::host {

/// A device, and how to build modules for it.
struct Backend {
  toolchain::Platform platform;
  std::unique_ptr<runtime::Device> device;

  std::string name() const;
};

/// Gives what the options ask to build for, where auto means cpu. Throws Error if they make no sense.
toolchain::Platform platform_of(const Options& options);

/// Opens the target. With auto, a module decides, or else the first usable GPU is taken, or else the CPU. Each rank
/// gets a GPU and cores of its own. It is collective.
Backend open_backend(const Options& options, const runtime::Module* module, runtime::Ranks& ranks);

/// Gives where a plug-in of this name is, if it was built.
std::filesystem::path plugin_path(const std::string& name);

std::vector<DeviceReport> report_devices();

}  // namespace pdsl::host
