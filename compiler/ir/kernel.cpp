#include "compiler/ir/kernel.hpp"

#include <algorithm>
#include <array>
#include <tuple>

namespace pdsl::ir {

std::strong_ordering Repetition::operator<=>(const Repetition& other) const {
  const auto by_numbers = std::tie(first, end, carried, is_seldom_needed) <=>
                          std::tie(other.first, other.end, other.carried, other.is_seldom_needed);
  if (std::is_neq(by_numbers) || body == other.body) return by_numbers;
  const auto compare = [](const Instruction& x, const Instruction& y) {
    return std::tie(x.op, x.type, x.args, x.attributes) <=> std::tie(y.op, y.type, y.args, y.attributes);
  };
  return std::lexicographical_compare_three_way(body->code.begin(), body->code.end(), other.body->code.begin(),
                                                other.body->code.end(), compare);
}

bool has_operation(const Kernel& kernel, Op op) {
  return std::ranges::any_of(kernel.code, [&](const Instruction& one) {
    return one.op == op || (one.op == Op::repeat && has_operation(*one.get<Repetition>().body, op));
  });
}

bool has_float_loop(const Kernel& kernel) {
  return std::ranges::any_of(kernel.loops, [](const Loop& loop) { return loop.in_float.has_value(); });
}

bool has_several_words(const Instruction& one) {
  constexpr std::array others = {Op::draw, Op::draw_at, Op::locate, Op::piece, Op::record, Op::repeat};
  return has_trait(one.op, gives_vector) || std::ranges::count(others, one.op) > 0;
}

bool do_the_same(const Kernel& one, const Kernel& other) {
  const auto is_same = [](const Instruction& x, const Instruction& y) {
    return x.op == y.op && x.type == y.type && x.args == y.args && x.attributes == y.attributes && x.loop == y.loop;
  };
  return one.type == other.type && one.loops == other.loops && std::ranges::equal(one.code, other.code, is_same);
}

}  // namespace pdsl::ir
