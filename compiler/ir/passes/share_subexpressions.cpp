#include "compiler/ir/builder.hpp"
#include "compiler/ir/passes/passes.hpp"

namespace pdsl::ir {

void share_subexpressions(Kernel& kernel) {
  rewrite(kernel, [](Builder& sharing, const Instruction& one, Value) { return sharing.add(one); });
}

}  // namespace pdsl::ir
