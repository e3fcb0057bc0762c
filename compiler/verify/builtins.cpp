#include "compiler/verify/builtins.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

namespace pdsl::verify {
namespace {

using abi::Scalar;
using abi::Type;
using B = Builtin;
using Typed = std::variant<Signature, Mismatch>;
using Shape = std::vector<int>;

class Application {
 public:
  Application(std::string_view name, std::span<const Type> arguments) : name_(name), arguments_(arguments) {}

  const Shape& shape(std::size_t argument) const { return arguments_[argument].shape; }
  std::size_t rank(std::size_t argument) const { return shape(argument).size(); }
  bool is_square() const { return rank(0) == 2 && shape(0)[0] == shape(0)[1]; }
  bool all_are(Scalar scalar) const {
    return std::ranges::all_of(arguments_, [&](const Type& type) { return type.scalar == scalar; });
  }
  bool has_bool() const {
    return std::ranges::any_of(arguments_, [](const Type& type) { return type.scalar == Scalar::boolean; });
  }
  bool all_scalar() const { return rank(0) == 0 && arguments_.back().shape.empty(); }
  Scalar number() const { return all_are(Scalar::integer) ? Scalar::integer : Scalar::real; }

  /// Element by element, where a scalar goes with every element.
  Typed elementwise(Scalar scalar) const {
    const Shape& last = arguments_.back().shape;
    return given(shape(0) == last || rank(0) == 0 || last.empty(), "numbers, or arrays of one shape",
                 rank(0) == 0 ? last : shape(0), scalar);
  }

  Typed given(bool fits, std::string_view wanted, Shape result, Scalar scalar = Scalar::real) const {
    if (fits && !has_bool()) return Signature{{scalar, std::move(result)}, scalar};
    return refuse(wanted);
  }

  Mismatch refuse(std::string_view wanted, std::string help = {}) const {
    std::string got = arguments_[0].text();
    if (arguments_.size() > 1) got += " and " + arguments_[1].text();
    return {fmt::format("`{}` needs {}, but has {}", name_, wanted, got), std::move(help)};
  }

 private:
  std::string_view name_;
  std::span<const Type> arguments_;
};

Typed matrix_product(const Application& it) {
  const bool fits = it.rank(0) >= 1 && it.rank(0) <= 2 && it.rank(1) >= 1 && it.rank(1) <= 2 &&
                    it.rank(0) + it.rank(1) > 2 && it.shape(0).back() == it.shape(1).front();
  if (!fits) return it.refuse("a matrix, and a matrix or vector of matching length");
  Shape result(it.shape(0).begin(), it.shape(0).end() - 1);
  result.insert(result.end(), it.shape(1).begin() + 1, it.shape(1).end());
  return it.given(true, "numbers", result, it.number());
}

}  // namespace

const std::vector<BuiltinFunction>& builtin_functions() {
  // clang-format off
  static const std::vector<BuiltinFunction> all = {
      {"pow", B::pow, 2}, {"sqrt", B::sqrt, 1}, {"cbrt", B::cbrt, 1}, {"exp", B::exp, 1}, {"log", B::log, 1},
      {"sin", B::sin, 1}, {"cos", B::cos, 1}, {"tan", B::tan, 1}, {"asin", B::asin, 1}, {"acos", B::acos, 1},
      {"atan", B::atan, 1}, {"atan2", B::atan2, 2}, {"sinh", B::sinh, 1}, {"cosh", B::cosh, 1}, {"tanh", B::tanh, 1},
      {"erf", B::erf, 1}, {"erfc", B::erfc, 1}, {"abs", B::abs, 1}, {"floor", B::floor, 1}, {"ceil", B::ceil, 1},
      {"round", B::round, 1}, {"sign", B::sign, 1}, {"min", B::min, 2}, {"max", B::max, 2},
      {"to_i64", B::to_i64, 1}, {"to_f64", B::to_f64, 1},
      {"dot", B::dot, 2}, {"cross", B::cross, 2}, {"length", B::length, 1}, {"norm", B::norm, 1},
      {"outer", B::outer, 2}, {"transpose", B::transpose, 1}, {"trace", B::trace, 1}, {"matmul", B::matmul, 2},
      {"identity", B::identity, 0}, {"random_normal", B::random_normal, 0}, {"random_uniform", B::random_uniform, 0},
      {"current_step", B::current_step, 0}, {"wrap", B::wrap, 1}, {"nearest_image", B::nearest_image, 1},
      {"box_volume", B::box_volume, 0}, {"box_lengths", B::box_lengths, 0}, {"box_vectors", B::box_vectors, 0},
      {"det", B::det, 1}, {"inverse", B::inverse, 1}};
  // clang-format on
  return all;
}

Builtin binary_operator(std::string_view text) {
  static const std::map<std::string_view, Builtin> operators = {
      {"+", B::add},        {"-", B::subtract},     {"*", B::multiply},   {"/", B::divide},         {"%", B::remainder},
      {"<", B::less},       {"<=", B::less_equal},  {">", B::greater},    {">=", B::greater_equal}, {"==", B::equal},
      {"!=", B::not_equal}, {"&&", B::logical_and}, {"||", B::logical_or}};
  return operators.at(text);
}

Typed signature_of(Builtin builtin, std::string_view name, std::span<const Type> arguments, int dimension) {
  const Application it(name, arguments);
  const Type truth{Scalar::boolean, {}};
  switch (builtin) {
    case B::add:
    case B::subtract:
      return it.given(it.shape(0) == it.shape(1), "numbers, or arrays of one shape", it.shape(0), it.number());
    case B::multiply:
      if (it.rank(0) > 0 && it.rank(1) > 0) {
        return it.refuse("a scalar on one side",
                         "for a scalar product write `dot(a, b)`; see also `outer` and `matmul`");
      }
      return it.elementwise(it.number());
    case B::divide:
    case B::remainder:
      return it.given(it.rank(1) == 0, "numbers, with a scalar on the right", it.shape(0), it.number());
    case B::negate:
    case B::abs:
    case B::sign:
    case B::min:
    case B::max: return it.elementwise(it.number());
    case B::equal:
    case B::not_equal:
      if (it.all_scalar() && it.all_are(Scalar::boolean)) return Signature{truth, Scalar::boolean};
      [[fallthrough]];
    case B::less:
    case B::less_equal:
    case B::greater:
    case B::greater_equal:
      if (it.all_scalar() && !it.has_bool()) return Signature{truth, it.number()};
      return it.refuse("two numbers", it.has_bool() ? "write `a < b && b < c` for a chain of comparisons" : "");
    case B::logical_and:
    case B::logical_or:
    case B::logical_not:
      if (it.all_scalar() && it.all_are(Scalar::boolean)) return Signature{truth, Scalar::boolean};
      return it.refuse("bool");
    case B::to_i64: return Signature{{Scalar::integer, it.shape(0)}, arguments[0].scalar};
    case B::to_f64: return Signature{{Scalar::real, it.shape(0)}, arguments[0].scalar};
    case B::dot:
      return it.given(it.rank(0) == 1 && it.shape(0) == it.shape(1), "two vectors of one length", {}, it.number());
    case B::cross:
      return it.given(it.shape(0) == it.shape(1) && (it.shape(0) == Shape{2} || it.shape(0) == Shape{3}),
                      "two vectors of length 2 or of length 3", it.shape(0) == Shape{3} ? Shape{3} : Shape{},
                      it.number());
    case B::length: return it.given(it.rank(0) == 1, "a vector", {});
    case B::norm: return it.given(it.rank(0) == 1, "a vector", it.shape(0));
    case B::outer:
      return it.given(it.rank(0) == 1 && it.rank(1) == 1, "two vectors", {arguments[0].size(), arguments[1].size()},
                      it.number());
    case B::transpose:
      return it.given(it.rank(0) == 2, "a matrix", {it.shape(0).rbegin(), it.shape(0).rend()}, it.number());
    case B::trace: return it.given(it.is_square(), "a square matrix", {}, it.number());
    case B::det: return it.given(it.is_square(), "a square matrix", {});
    case B::inverse: return it.given(it.is_square(), "a square matrix", it.shape(0));
    case B::matmul: return matrix_product(it);
    case B::box_vectors:
    case B::identity: return Signature{{Scalar::real, {dimension, dimension}}};
    case B::random_normal:
    case B::random_uniform:
    case B::box_volume: return Signature{};
    case B::current_step: return Signature{{Scalar::integer, {}}};
    case B::box_lengths: return Signature{{Scalar::real, {dimension}}};
    case B::wrap:
    case B::nearest_image:
      return it.given(it.shape(0) == Shape{dimension}, fmt::format("[f64; {}]", dimension), {dimension});
    default: return it.elementwise(Scalar::real);
  }
}

}  // namespace pdsl::verify
