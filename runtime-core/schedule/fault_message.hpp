#pragma once

#include "runtime-core/abi/description.hpp"
#include "runtime-core/schedule/halt_word.hpp"
#include "runtime-core/state/state.hpp"

namespace pdsl::runtime {

/// Writes the user's message for a fault in a kernel. `when` is such as "in step 3".
std::string fault_message(const State& state, const abi::Site& site, const KernelFault& fault, const std::string& when);

/// Does so for the kernel of a birth.
std::string fault_message_of_birth(const State& state, const Particles& newborn, const abi::Site& site,
                                   const KernelFault& fault, const std::string& when);

}  // namespace pdsl::runtime
