// Whether a constant is uniform is left to run time, so that making it differ needs no new module: the kernel masks
// its index, and the runtime passes a mask of zero with an array of one slice.

#include "compiler/plan/passes/passes.hpp"

namespace pdsl::plan {

void store_uniform_constants_once(Plan& plan) {
  for (ir::Kernel& kernel : plan.kernels) {
    for (ir::Instruction& one : kernel.code) {
      if (one.op != ir::Op::load) continue;
      const abi::Column column = one.get<ir::ColumnElement>().column;
      if (column.is_quantity() && !plan.state.types[*kernel.type].quantities[column.quantity].is_mutable) {
        one.op = ir::Op::load_constant;
      }
    }
  }
}

}  // namespace pdsl::plan
