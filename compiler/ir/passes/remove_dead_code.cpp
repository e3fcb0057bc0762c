#include "compiler/ir/builder.hpp"
#include "compiler/ir/passes/passes.hpp"

namespace pdsl::ir {

void remove_dead_code(Kernel& kernel) {
  std::vector<bool> live(kernel.code.size());
  std::vector<bool> live_loops(kernel.loops.size());
  for (std::size_t at = kernel.code.size(); at-- > 0;) {
    const Instruction& one = kernel.code[at];
    if (!live[at] && !is_effect(one.op)) continue;
    live[at] = true;
    for (const Value arg : one.args) live[arg] = true;
    if (one.loop >= 0) live_loops[one.loop] = true;
  }
  std::vector<Loop> loops;
  std::vector<int> renumbered;
  for (std::size_t loop = 0; loop < kernel.loops.size(); ++loop) {
    renumbered.push_back(static_cast<int>(loops.size()));
    if (live_loops[loop]) loops.push_back(kernel.loops[loop]);
  }
  kernel.loops = std::move(loops);
  const auto keep_live = [&](Builder& builder, Instruction one, Value old) {
    if (one.loop >= 0) one.loop = renumbered[one.loop];
    return live[old] ? builder.add(std::move(one)) : no_value;
  };
  rewrite(kernel, keep_live, false);
}

}  // namespace pdsl::ir
