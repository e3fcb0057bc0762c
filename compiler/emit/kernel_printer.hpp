#pragma once
// Prints a kernel's statements, which are the same text on every target. The preludes give them their meaning.

#include <string>
#include <vector>

#include "compiler/ir/kernel.hpp"

namespace pdsl::emit {

using Lines = std::vector<std::string>;

struct KernelText {
  Lines arrays;   ///< Names for `views`.
  Lines uniform;  ///< Values that all particles share.
  /// What `self` does. A GPU has one phase. A CPU takes several slices through each before it starts the next.
  std::vector<Lines> phases = {{}};
  Lines batch;  ///< What a CPU does before the first phase.
  Lines held;   ///< Declares the values that pass from one phase to a later one.
};

/// For a CPU, pair loops are arranged to keep one core busy. For a GPU, several threads may share a particle's rows.
KernelText print_kernel(const ir::Kernel& kernel, const abi::Kernel& described, const abi::Description& description,
                        bool is_for_cpu);

}  // namespace pdsl::emit
