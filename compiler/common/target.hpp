#pragma once
// What the printers hand to the toolchain.

#include <string>
#include <vector>

#include "runtime-core/abi/kernel.hpp"

namespace pdsl {

/// What a module is built for, as `--target` names it.
enum class Target { cpu, cuda, hip };

/// One self-contained source file.
struct ModuleSource {
  std::string text;
  std::size_t kernel_bytes = 0;  ///< The model's own kernels are this long, which tells how long a build takes.

  // A GPU's compiler makes only the kernels, so the toolchain puts these beside them.
  std::string description;
  std::vector<std::string> kernel_names;
  abi::RecordLayout records = abi::double_records;
};

}  // namespace pdsl
