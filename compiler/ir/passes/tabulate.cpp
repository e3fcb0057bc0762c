#include "compiler/ir/passes/passes.hpp"
#include "compiler/ir/tabulation.hpp"

namespace pdsl::ir {

void tabulate(Kernel& kernel) {
  if (!has_operation(kernel, Op::tabulated)) return;
  Tabulator tabulator;
  rewrite(kernel, [&](Builder& b, const Instruction& one, Value /*old*/) {
    const Value value = b.add(one);
    if (!is_slow(one.op) || tabulator.domain_of(b, value) == nullptr) return value;
    const Domain domain = *tabulator.domain_of(b, value);
    return domain.look_up(b, one.type, tabulator.words_of(b, value));
  });
}

}  // namespace pdsl::ir
