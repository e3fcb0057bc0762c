#pragma once

#include "compiler/toolchain/compiler.hpp"

namespace pdsl::toolchain {

/// All kernels of a module, as a GPU's compiler gave them.
struct Binary {
  Words architectures;
  std::string code;
};

/// Gives a shared library that exports an abi::Module with these binaries, of which the best comes first. It has no
/// code for the host, so making it needs no compiler or linker, and loading it needs no driver.
std::string gpu_module_file(const std::string& target, const ModuleSource& source, const std::vector<Binary>& binaries);

}  // namespace pdsl::toolchain
