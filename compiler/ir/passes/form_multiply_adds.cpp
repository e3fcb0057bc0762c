#include "compiler/ir/builder.hpp"
#include "compiler/ir/passes/passes.hpp"
#include "compiler/ir/scopes.hpp"

namespace pdsl::ir {

void form_multiply_adds(Kernel& kernel) {
  const std::vector<Instruction> old = kernel.code;
  const Scopes scopes(kernel);
  const std::vector<int> uses = use_counts(kernel);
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
      for (const int index : {1, 0}) {
        const Values pair = factors(index, scopes.of(at));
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
