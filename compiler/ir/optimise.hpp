#pragma once

#include <functional>

#include "compiler/ir/kernel.hpp"

namespace pdsl::ir {

/// Is shown a kernel after each pass, with the name of that pass.
using KernelTrace = std::function<void(std::string_view pass, const Kernel& kernel)>;

/// What the optimiser needs to know of the target.
struct Tradeoffs {
  bool look_ups_beat_erfc = false;
};

/// Takes the derivatives, and settles how the kernel's arithmetic rounds.
void optimise(Kernel& kernel, const KernelTrace& trace = {}, Tradeoffs tradeoffs = {});

}  // namespace pdsl::ir
