#include "compiler/ir/neighborhoods.hpp"

#include <algorithm>

#include "compiler/ir/builder.hpp"

namespace pdsl::ir {

void ask_for_slopes(Kernel& kernel) {
  for (Instruction& one : kernel.code) {
    if (one.op == Op::slope) one.op = Op::derivative;
  }
}

int staged_columns(const Kernel& kernel) {
  int columns = 0;
  for (const Instruction& one : kernel.code) {
    if (one.op == Op::stage) columns = std::max(columns, one.get<Component>().index + 1);
  }
  return columns;
}

int edge_fields(const Kernel& kernel) {
  const auto send = std::ranges::find(kernel.code, Op::send, &Instruction::op);
  return send == kernel.code.end() ? 0 : static_cast<int>(send->args.size());
}

}  // namespace pdsl::ir
