#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <type_traits>
#include <variant>
#include <vector>

#include "pdsl/error.hpp"

namespace pdsl {

using Ids = std::vector<std::int64_t>;

/// Numbers with a shape, last index fastest. It owns them, and is never a view of a simulation.
class PDSL_EXPORT Array {
 public:
  enum class Kind { boolean, integer, real };
  using Shape = std::vector<std::size_t>;

  Array(double value) : Array(std::vector<double>{value}, {}) {}
  template <class Whole, std::enable_if_t<std::is_integral_v<Whole>, int> = 0>
  Array(Whole value)
      : Array(Ids{static_cast<std::int64_t>(value)}, {}, std::is_same_v<Whole, bool> ? Kind::boolean : Kind::integer) {}
  Array(const std::vector<double>& values) : Array(values, {values.size()}) {}
  Array(const Ids& values) : Array(values, {values.size()}) {}
  Array(const std::vector<std::vector<double>>& rows);
  Array(std::vector<double> values, Shape shape);
  Array(Ids values, Shape shape, Kind kind = Kind::integer);

  Kind kind() const { return kind_; }
  const Shape& shape() const { return shape_; }
  std::size_t size() const { return kind_ == Kind::real ? reals_.size() : integers_.size(); }

  /// Gives the element with this flat index, as a double. Throws std::out_of_range.
  double operator[](std::size_t index) const {
    return kind_ == Kind::real ? reals_.at(index) : static_cast<double>(integers_.at(index));
  }
  /// Gives the only element. Throws Error if there are more.
  double scalar() const;
  std::vector<double> reals() const;
  /// Throws Error unless every element is a whole number.
  Ids integers() const;

 private:
  Kind kind_;
  Shape shape_;
  std::vector<double> reals_;
  Ids integers_;
};

/// One value for all, an array with a row for each, or the text of a PDSL expression.
struct Value : std::variant<Array, std::string> {
  using variant::variant;
  Value(std::initializer_list<double> vector) : variant(Array(std::vector<double>(vector))) {}
};
using Values = std::map<std::string, Value>;

/// A function of one number, for a global of the type `table`: a piecewise cubic through some points.
struct Table {
  /// Past an end, it stops the run, or goes on along its slope there.
  enum class Outside { stop, line };

  std::vector<double> x;  ///< These must rise, and need not be even.
  std::vector<double> y;
  Outside outside = Outside::stop;
  std::vector<double> slopes = {};  ///< If this is empty, they are estimated from the points.
};
/// Has one table, or all those of an array of tables with the last index fastest.
using Tables = std::vector<Table>;

/// Its dimension, 1 to 8, is the model's NDIM.
struct PDSL_EXPORT Box {
  Box() = default;
  /// Makes a box with square corners.
  Box(const std::vector<double>& lengths);
  Box(std::initializer_list<double> lengths) : Box(std::vector<double>(lengths)) {}

  std::vector<std::vector<double>> vectors;  ///< Each row is an edge.
  std::vector<double> origin;                ///< If this is empty it means zeros, or in `set_box` no change.
  std::vector<bool> periodic;                ///< If this is empty it means all axes, or in `set_box` no change.
};

}  // namespace pdsl
