// f(at_row(x), at_row(y)) becomes at_row(f(x, y)). Where the outer loop has that f already, the two become one value.

#include "compiler/ir/builder.hpp"
#include "compiler/ir/neighborhoods.hpp"
#include "compiler/ir/passes/passes.hpp"
#include "compiler/ir/scopes.hpp"

namespace pdsl::ir {
namespace {

/// Gives the inner loop from whose neighbour alone an instruction takes all that it has from any loop.
std::optional<LoopId> only_row_of(const Builder& b, const Scopes& scopes, const Instruction& one) {
  std::optional<LoopId> row;
  for (const Value arg : one.args) {
    if (!scopes.is_in_loop(arg)) continue;
    if (b.at(arg).op != Op::at_row || (row && row != b.at(arg).loop)) return std::nullopt;
    row = b.at(arg).loop;
  }
  return row;
}

}  // namespace

void lift_row_values(Kernel& kernel) {
  remove_dead_code(kernel);
  Scopes scopes{Kernel()};
  rewrite(kernel, [&](Builder& b, Instruction one, Value /*old*/) {
    scopes.follow(b.kernel());
    // An array is no value that could be staged. Any other of several words is only taken apart, which is lifted too.
    const bool may_lift = !one.loop && !is_effect(one.op) && one.op != Op::array;
    const std::optional<LoopId> row = may_lift ? only_row_of(b, scopes, one) : std::nullopt;
    if (!row) return b.add(std::move(one));
    for (Value& arg : one.args) {
      if (scopes.is_in_loop(arg)) arg = b.at(arg).args[0];
    }
    return b.at_row(*row, b.add(std::move(one)));
  });
  remove_dead_code(kernel);
}

}  // namespace pdsl::ir
