#include "compiler/ir/kernel.hpp"

#include <algorithm>

namespace pdsl::ir {

bool do_the_same(const Kernel& one, const Kernel& other) {
  const auto is_same = [](const Instruction& x, const Instruction& y) {
    return x.op == y.op && x.type == y.type && x.args == y.args && x.attributes == y.attributes && x.loop == y.loop;
  };
  return one.type == other.type && one.loops == other.loops && std::ranges::equal(one.code, other.code, is_same);
}

}  // namespace pdsl::ir
