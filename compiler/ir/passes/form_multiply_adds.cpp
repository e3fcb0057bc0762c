#include <algorithm>

#include "compiler/ir/builder.hpp"
#include "compiler/ir/passes/passes.hpp"
#include "compiler/ir/scopes.hpp"

namespace pdsl::ir {
namespace {

/// Finds the values of a float loop that depend on the members' own quantities, and not just on their separation.
std::vector<bool> values_of_members(const Kernel& kernel) {
  std::vector<bool> is_of_members(kernel.code.size());
  for (Value at = 0; at < kernel.size() && has_float_loop(kernel); ++at) {
    const Instruction& one = kernel.code[at];
    const bool inherits = std::ranges::any_of(one.args, [&](Value arg) { return is_of_members[arg]; });
    is_of_members[at] = is_load(one.op) || one.op == Op::field || (inherits && one.op != Op::separation);
  }
  return is_of_members;
}

}  // namespace

// The other end of a pair runs the same code with the members' values exchanged. In float that must give the same bits,
// so which product fuses may not depend on whose values it has.
void form_multiply_adds(Kernel& kernel) {
  const std::vector<Instruction> old = kernel.code;
  const Scopes scopes(kernel);
  const std::vector<int> uses = use_counts(kernel);
  const std::vector<bool> is_of_members = values_of_members(kernel);
  rewrite(kernel, [&](Builder& b, Instruction one, Value at) {
    // This gives the factors of argument `index`, if it is a product that is not hoisted out of `inside`.
    const auto factors = [&](int index, Scope inside) -> Values {
      if (one.type != MachineType::f64 || scopes.of(old[at].args[index]) != inside) return {};
      const bool negated = b.at(one.args[index]).op == Op::negate;
      const Instruction product = b.at(negated ? b.at(one.args[index]).args[0] : one.args[index]);
      if (product.op != Op::multiply) return {};
      return {product.args[0], negated ? b.negate(product.args[1]) : product.args[1]};
    };
    if (one.op == Op::negate && uses[old[at].args[0]] == 1) {  // A constant factor takes the sign for nothing.
      const Values pair = factors(0, scopes.of(at));
      for (int side = 0; side < std::ssize(pair); ++side) {
        if (const auto number = b.real_of(pair[side])) return b.times(b.real(-*number), pair[1 - side]);
      }
    } else if (one.op == Op::add) {
      const auto of_members = [&](int index) { return is_of_members[old[at].args[index]]; };
      const auto of_term = [&](int index) {
        return factors(index, scopes.of(of_members(index) ? old[at].args[index] : at));
      };
      const bool may_be_mirrored = of_members(0) && of_members(1) && !of_term(0).empty() && !of_term(1).empty();
      const int first = of_members(1) && !of_members(0) ? 0 : 1;
      for (const int index : {first, 1 - first}) {
        const Values pair = may_be_mirrored ? Values() : of_term(index);
        if (!pair.empty()) return b.make(Op::multiply_add, {pair[0], pair[1], one.args[1 - index]});
      }
    } else if (one.is_sum()) {
      if (const Values pair = factors(reduce_arg::term, scopes.of_work(at)); !pair.empty()) {
        one.args = {one.args[reduce_arg::start], one.args[reduce_arg::where], pair[0], pair[1]};
      }
    }
    return b.add(std::move(one));
  });
}

}  // namespace pdsl::ir
