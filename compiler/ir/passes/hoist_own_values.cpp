#include "compiler/ir/builder.hpp"
#include "compiler/ir/passes/passes.hpp"

namespace pdsl::ir {

void hoist_own_values(Kernel& kernel) {
  if (!has_operation(kernel, Op::own)) return;
  rewrite(kernel, [](Builder& b, const Instruction& one, Value /*old*/) {
    return one.op == Op::own ? one.args[0] : b.add(one);
  });
}

}  // namespace pdsl::ir
