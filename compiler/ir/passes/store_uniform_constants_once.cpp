// Whether a constant is uniform is left to run time, so that making it differ needs no new module: the kernel masks
// its index, and the runtime passes a mask of zero with an array of one slice.

#include "compiler/ir/passes/passes.hpp"

namespace pdsl::ir {

void store_uniform_constants_once(Program& program) {
  for (Kernel& kernel : program.kernels) {
    for (Instruction& one : kernel.code) {
      if (one.op == Op::load && one.a >= 0 && !program.description.types[kernel.type].quantities[one.a].is_mutable) {
        one.op = Op::load_constant;
      }
    }
  }
}

}  // namespace pdsl::ir
