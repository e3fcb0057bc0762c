// The pipeline.

#include "compiler/ir/passes/passes.hpp"

namespace pdsl::ir {

void optimise(Kernel& kernel) {
  for (auto* pass :
       {rescale_exponentials, differentiate, fold_constants, remove_dead_code, expand_integer_powers, fold_constants,
        remove_dead_code, collect_powers, bound_exponentials, fold_constants, hoist_constant_factors, remove_dead_code,
        share_roots, remove_dead_code, form_multiply_adds, share_subexpressions, remove_dead_code}) {
    pass(kernel);
    check(kernel);
  }
}

Program lower(const verify::Program& source, const Constants& constants, const Request& request) {
  Program program = build(source, constants, request);
  // Rounding is settled here, piece by piece. All that follows only moves, shares and drops whole operations, so a
  // step gives the same bits however its pieces are fused.
  for (Kernel& kernel : program.kernels) optimise(kernel);
  assign_packs(program);
  fuse_steady_steps(program);
  store_uniform_constants_once(program);
  describe_kernels(program);
  for (const Kernel& kernel : program.kernels) check(kernel);
  return program;
}

}  // namespace pdsl::ir
