// Operators and builtin functions, in terms of the IR's few operations.

#include <numbers>
#include <numeric>

#include "compiler/ir/geometry.hpp"
#include "compiler/ir/matrices.hpp"
#include "compiler/lower/expander.hpp"

namespace pdsl::lower {
namespace {

using B = verify::Builtin;

/// Lists the builtins that are one operation on each element.
const std::map<B, Op>& direct_operations() {
  static const std::map<B, Op> all = {{B::add, Op::add},
                                      {B::multiply, Op::multiply},
                                      {B::negate, Op::negate},
                                      {B::less, Op::less},
                                      {B::less_equal, Op::less_equal},
                                      {B::logical_not, Op::logical_not},
                                      {B::logical_and, Op::both},
                                      {B::logical_or, Op::either},
                                      {B::pow, Op::power},
                                      {B::sqrt, Op::sqrt},
                                      {B::cbrt, Op::cbrt},
                                      {B::exp, Op::exp},
                                      {B::log, Op::log},
                                      {B::sin, Op::sin},
                                      {B::cos, Op::cos},
                                      {B::tan, Op::tan},
                                      {B::asin, Op::asin},
                                      {B::acos, Op::acos},
                                      {B::atan, Op::atan},
                                      {B::sinh, Op::sinh},
                                      {B::cosh, Op::cosh},
                                      {B::tanh, Op::tanh},
                                      {B::erf, Op::erf},
                                      {B::erfc, Op::erfc},
                                      {B::abs, Op::abs},
                                      {B::floor, Op::floor},
                                      {B::ceil, Op::ceil},
                                      {B::round, Op::round}};
  return all;
}

Values strided(const Values& values, int first, int count, int stride) {
  Values result;
  for (int at = 0; at < count; ++at) result.push_back(values[first + at * stride]);
  return result;
}

}  // namespace

Values Expander::builtin(const Node& node) {
  const Values x = node.children.empty() ? Values{} : expand(node.children[0]);
  const Value outer = guard_;
  // The right side of && and || counts only where it is needed: `n != 0 && 12 / n > 1` must not fault.
  if (node.builtin == B::logical_and) guard_ = b_.both(outer, x[0]);
  if (node.builtin == B::logical_or) guard_ = b_.both(outer, b_.logical_not(x[0]));
  const Values y = node.children.size() < 2 ? x : expand(node.children[1]);
  guard_ = outer;
  if (node.builtin == B::look_up) return {look_up(node, x[0], y[0])};
  if (node.builtin >= B::dot) return tensor_builtin(node, x, y);
  Values result;
  for (int at = 0; at < node.type.size(); ++at) {
    result.push_back(scalar_builtin(node, x[at % x.size()], y[at % y.size()]));
  }
  return result;
}

Value Expander::scalar_builtin(const Node& node, Value x, Value y) {
  const MachineType operand = b_.at(x).type;
  if (const auto direct = direct_operations().find(node.builtin); direct != direct_operations().end()) {
    return b_.make(direct->second, ir::info(direct->second).signature.arity == 1 ? Values{x} : Values{x, y});
  }
  switch (node.builtin) {
    case B::atan2: return angle_of(x, y);
    case B::subtract: return b_.minus(x, y);
    case B::divide:
    case B::remainder:
      if (operand == MachineType::i64) fault_if(b_.equal(y, b_.integer(0)), node.span, "integer division by zero");
      return b_.make(node.builtin == B::divide ? Op::divide : Op::remainder, {x, y});
    case B::greater: return b_.less(y, x);
    case B::greater_equal: return b_.make(Op::less_equal, {y, x});
    case B::equal:
    case B::not_equal: {
      const Value same = operand == MachineType::mask ? b_.select(x, y, b_.logical_not(y)) : b_.equal(x, y);
      return node.builtin == B::equal ? same : b_.logical_not(same);
    }
    case B::sign: {
      const Value zero = b_.number(0, x);
      const Value unsigned_part = b_.select(b_.equal(x, zero), zero, x);  // This is zero or NaN.
      return b_.select(b_.less(zero, x), b_.number(1, x), b_.select(b_.less(x, zero), b_.number(-1, x), unsigned_part));
    }
    case B::min: return b_.combine(abi::Reducer::min, x, y);
    case B::max: return b_.combine(abi::Reducer::max, x, y);
    default: break;
  }
  if (operand == machine_type(node.type.scalar)) return x;
  if (operand == MachineType::f64) {
    fault_if(b_.logical_not(b_.less(b_.make(Op::abs, {x}), b_.real(0x1p63))), node.span,
             "this number does not fit an i64");
    return b_.make(Op::to_integer, {x});
  }
  const Value whole = operand == MachineType::mask ? b_.select(x, b_.integer(1), b_.integer(0)) : x;
  return node.builtin == B::to_f64 ? b_.make(Op::to_real, {whole}) : whole;
}

/// The operation takes -0 for 0. This gives C's answers on the negative axis, where they differ by the sign of a zero.
/// An interaction does without, since its passes turn differences round, which changes that sign.
Value Expander::angle_of(Value rise, Value run) {
  const Value angle = b_.make(Op::atan2, {rise, run});
  if (!b_.kernel().loops.empty()) return angle;
  const Value zero = b_.real(0);
  const Value is_on_axis = b_.both(b_.equal(rise, zero), b_.make(Op::has_minus, {run}));
  const Value wanted = b_.select(b_.make(Op::has_minus, {rise}), b_.real(-std::numbers::pi), b_.real(std::numbers::pi));
  const Value given = b_.select(b_.less(run, zero), b_.real(std::numbers::pi), zero);
  return b_.plus(angle, b_.select(is_on_axis, b_.minus(wanted, given), zero));  // A sum keeps the derivative.
}

Values Expander::tensor_builtin(const Node& node, const Values& x, const Values& y) {
  const auto size = static_cast<int>(x.size());
  const int columns = node.children.empty() ? node.type.size() : node.children[0].type.shape.back();
  const auto each = [&](auto element) {
    Values result;
    for (int at = 0; at < node.type.size(); ++at) result.push_back(element(at));
    return result;
  };
  spend(size, node.span);
  switch (node.builtin) {
    case B::dot: return {b_.dot(x, y)};
    case B::cross:
      return each([&](int axis) {
        const int i = size == 2 ? 0 : (axis + 1) % 3;
        const int j = size == 2 ? 1 : (axis + 2) % 3;
        return b_.minus(b_.times(x[i], y[j]), b_.times(x[j], y[i]));
      });
    case B::length: return {b_.make(Op::length, {b_.dot(x, x)})};
    case B::norm: {
      const Value scale = b_.make(Op::inverse_length, {b_.dot(x, x)});
      return each([&](int at) { return b_.times(scale, x[at]); });
    }
    case B::outer: return each([&](int at) { return b_.times(x[at / y.size()], y[at % y.size()]); });
    case B::transpose: return each([&](int at) { return x[at % (size / columns) * columns + at / (size / columns)]; });
    case B::trace: {
      const Values diagonal = strided(x, 0, columns, columns + 1);
      return {std::accumulate(diagonal.begin() + 1, diagonal.end(), diagonal[0],
                              [&](Value sum, Value next) { return b_.plus(sum, next); })};
    }
    case B::matmul: {
      const int width = static_cast<int>(y.size()) / columns;
      return each([&](int at) {
        spend(columns, node.span);
        return b_.dot(strided(x, at / width * columns, columns, 1), strided(y, at % width, columns, width));
      });
    }
    case B::identity: return each([&](int at) { return b_.real(at % (node.type.shape[0] + 1) == 0 ? 1 : 0); });
    case B::det:
    case B::inverse:
      spend(std::int64_t{4} * size * columns, node.span);
      return node.builtin == B::det ? Values{ir::determinant(b_, x, columns)} : ir::inverse(b_, x, columns);
    case B::current_step: return {b_.minus(b_.step(), b_.stage_start())};
    case B::wrap: return ir::wrap(b_, x);
    case B::nearest_image: return ir::nearest_image(b_, x);
    case B::box_volume: return {ir::box_volume(b_)};
    case B::box_lengths: return ir::box_lengths(b_, context_.source.dimension);
    case B::box_vectors: return ir::box_vectors(b_, context_.source.dimension);
    default: return {random(node)};
  }
}

/// One round of Philox gives two words, which make two independent draws: two that follow one another use the same
/// round.
Value Expander::random(const Node& node) {
  const bool is_normal = node.builtin == B::random_normal;
  const int half = node.other % 2;
  const auto [first_id, second_id] = drawing_ids();
  const Value place = extended(extended(place_, b_.integer(is_normal ? -1 : -2)), b_.integer(node.other / 2));
  const Value words = b_.draw({.place = place, .first_id = first_id, .second_id = second_id});
  const auto uniform = [&](int index) { return b_.make(Op::unit, {b_.part(words, {index})}); };
  if (!is_normal) return uniform(half);
  // This is Box and Muller's method. The sine is the cosine a quarter turn back.
  const Value radius = b_.make(Op::sqrt, {b_.times(b_.real(-2), b_.make(Op::log, {b_.minus(b_.real(1), uniform(0))}))});
  return b_.times(radius, b_.make(Op::cos_turns, {b_.minus(uniform(1), b_.real(0.25 * half))}));
}

}  // namespace pdsl::lower
