#pragma once
// The arguments that a kernel needs. The description and the printed code both take them from here, in one order.

#include "compiler/ir/kernel.hpp"
#include "runtime-core/abi/bindings.hpp"

namespace pdsl::plan {

/// Gives the list that a loop goes through. A loop over all pairs has one only if some are excluded.
std::optional<abi::Binding> list_of(const ir::Loop& loop);
/// Gives the records that a loop's rows point at. It must have its pack.
abi::Binding records_of(const ir::Loop& loop);
/// Gives what an instruction needs beside its loop's list and records, if anything.
std::optional<abi::Binding> binding_of(const ir::Kernel& kernel, const ir::Instruction& one);

std::vector<abi::Binding> bindings_of(const ir::Kernel& kernel);

}  // namespace pdsl::plan
