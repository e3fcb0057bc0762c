#include <algorithm>

#include "compiler/ir/builder.hpp"
#include "compiler/ir/passes/passes.hpp"
#include "compiler/ir/print.hpp"
#include "compiler/ir/scopes.hpp"

namespace pdsl::ir {
namespace {

/// Finds the values of a float loop that depend on the members' own quantities, and not just on their separation. It
/// gives each a hash of its formula that is blind to signs, and to which member's values it has.
std::vector<std::optional<abi::Word>> shapes_of_members_values(const Kernel& kernel) {
  std::vector<std::optional<abi::Word>> shapes(kernel.code.size());
  if (!has_float_loop(kernel)) return shapes;
  for (Value at = 0; at < kernel.size(); ++at) {
    const Instruction& one = kernel.code[at];
    const bool inherits = std::ranges::any_of(one.args, [&](Value arg) { return shapes[arg].has_value(); });
    if (is_load(one.op) || one.op == Op::field || (inherits && one.op == Op::word)) {
      shapes[at] = 0;
    } else if (one.op == Op::negate) {
      shapes[at] = shapes[one.args[0]];
    } else if (inherits && one.op != Op::separation) {
      abi::Words parts;
      for (const Value arg : one.args) parts.push_back(shapes[arg].value_or(1));
      std::ranges::sort(parts);
      parts.push_back(static_cast<abi::Word>(one.op));
      shapes[at] = digest(parts);
    }
  }
  return shapes;
}

}  // namespace

// The other end of a pair runs the same code with the members' values exchanged. In float that must give the same bits,
// so which product fuses may not depend on whose values it has.
void form_multiply_adds(Kernel& kernel) {
  const std::vector<Instruction> old = kernel.code;
  const Scopes scopes(kernel);
  const std::vector<int> uses = use_counts(kernel);
  const std::vector<std::optional<abi::Word>> shapes = shapes_of_members_values(kernel);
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
      const auto shape = [&](int index) { return shapes[old[at].args[index]]; };
      const auto of_term = [&](int index) {
        return factors(index, scopes.of(shape(index) ? old[at].args[index] : at));
      };
      const bool may_be_mirrored = shape(0) && shape(0) == shape(1);
      const int first = shape(0) < shape(1) ? 0 : 1;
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
