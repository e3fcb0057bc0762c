// The IR checker, which runs after every pass.

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>

#include "compiler/ir/kernel.hpp"

namespace pdsl::ir {
namespace {

bool is_well_typed(const Kernel& kernel, const Instruction& one) {
  const auto type_of = [&](std::size_t arg) { return kernel.code[one.args[arg]].type; };
  const auto all_are = [&](Scalar type, std::size_t from = 0) {
    return std::all_of(one.args.begin() + static_cast<int>(from), one.args.end(),
                       [&](Value arg) { return kernel.code[arg].type == type; });
  };
  switch (one.op) {
    case Op::named:
    case Op::part:
    case Op::store:
    case Op::publish:
    case Op::share:
    case Op::store_global:
    case Op::store_result: return all_are(one.type);
    case Op::add:
    case Op::negate:
    case Op::multiply:
    case Op::divide:
    case Op::remainder:
    case Op::least:
    case Op::greatest:
    case Op::abs: return one.type != Scalar::boolean && all_are(one.type);
    case Op::less:
    case Op::less_equal:
    case Op::equal: return one.type == Scalar::boolean && type_of(0) != Scalar::boolean && all_are(type_of(0));
    case Op::is_outside: return one.type == Scalar::boolean && all_are(Scalar::integer);
    case Op::has_minus: return one.type == Scalar::boolean && all_are(Scalar::real);
    case Op::check:
      return (one.args.size() == 2 || one.args.size() == 3) && type_of(0) == Scalar::boolean &&
             type_of(1) == Scalar::boolean && all_are(Scalar::integer, 2);
    case Op::both:
    case Op::either:
    case Op::logical_not:
    case Op::drift: return one.type == Scalar::boolean && all_are(Scalar::boolean);
    case Op::select: return type_of(0) == Scalar::boolean && all_are(one.type, 1);
    case Op::reduce:
      return one.args.size() >= 3 && type_of(0) == one.type && type_of(1) == Scalar::boolean && all_are(one.type, 2);
    case Op::table: return all_are(Scalar::integer);
    case Op::to_real:
    case Op::unit: return one.type == Scalar::real && all_are(Scalar::integer);
    case Op::to_integer: return one.type == Scalar::integer && all_are(Scalar::real);
    case Op::draw:
    case Op::mix: return one.type == Scalar::integer && all_are(Scalar::integer);
    default: return one.args.empty() || (one.type == Scalar::real && all_are(Scalar::real));
  }
}

}  // namespace

void check(const Kernel& kernel) {
  const auto require = [&](bool holds, std::size_t at, const char* what) {
    if (!holds) throw InternalError(fmt::format("bad IR at %{}: {}\n{}", at, what, print(kernel)));
  };
  for (std::size_t at = 0; at < kernel.code.size(); ++at) {
    const Instruction& one = kernel.code[at];
    require(traits(one.op).arity < 0 || std::ssize(one.args) == traits(one.op).arity, at, "wrong number of arguments");
    for (const Value arg : one.args) {
      require(arg >= 0 && arg < static_cast<Value>(at) && !is_effect(kernel.code[arg].op), at,
              "an argument is no earlier value");
    }
    require(is_well_typed(kernel, one), at, "wrong type");
    const bool needs_loop = is_loop_leaf(one.op) || one.op == Op::reduce || one.op == Op::share;
    require(needs_loop ? one.loop >= 0 && one.loop < std::ssize(kernel.loops) : one.loop < 0, at, "wrong loop");
  }
  const std::vector<int> level = levels(kernel);
  for (std::size_t at = 0; at < kernel.code.size(); ++at) {
    const Instruction& one = kernel.code[at];
    const int inside = one.op == Op::reduce ? one.loop : level[at];
    for (const Value arg : one.args) require(level[arg] < 0 || level[arg] == inside, at, "mixes two loops");
    require(level[at] < 0 || !is_effect(one.op) || one.op == Op::check || one.op == Op::share, at,
            "an effect inside a loop");
  }
}

}  // namespace pdsl::ir
