#include <fmt/format.h>

#include "compiler/common/limits.hpp"
#include "compiler/plan/bindings.hpp"
#include "compiler/plan/passes/passes.hpp"

namespace pdsl::plan {
namespace {

/// A list counts as two arrays: its entries and its slices.
int arrays_of(const ir::Kernel& kernel) {
  int arrays = 0;
  for (const abi::Binding& binding : bindings_of(kernel)) {
    const bool is_list =
        is<abi::bind::Neighbors>(binding) || is<abi::bind::OwnGroups>(binding) || is<abi::bind::WholeGroups>(binding);
    arrays += is_list ? 2 : 1;
  }
  return arrays;
}

int operations_of(const ir::Kernel& kernel) {
  int count = kernel.size();
  for (const ir::Instruction& one : kernel.code) {
    if (one.op == ir::Op::repeat) count += operations_of(*one.get<ir::Repetition>().body);
  }
  return count;
}

}  // namespace

void refuse_huge_kernels(const Plan& plan) {
  for (const ir::Kernel& kernel : plan.kernels) {
    if (operations_of(kernel) <= limits::kernel_operations && arrays_of(kernel) <= limits::kernel_arrays) continue;
    throw LocatedError(
        fmt::format("{}: error: this expands past the limit of {} operations or {} arrays in one kernel\n",
                    kernel.origins.empty() ? kernel.label.text() : kernel.origins.front(), limits::kernel_operations,
                    limits::kernel_arrays));
  }
}

}  // namespace pdsl::plan
