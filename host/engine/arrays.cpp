#include "host/engine/arrays.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <numeric>

#include "host/engine/faults.hpp"
#include "host/formats/tables.hpp"
#include "host/text/words.hpp"

namespace pdsl {
namespace {

void check_size(std::size_t size, const Array::Shape& shape) {
  if (size == std::accumulate(shape.begin(), shape.end(), std::size_t{1}, std::multiplies())) return;
  throw Error(Error::Kind::input,
              fmt::format("error: {} numbers do not make an array of shape ({})", size, fmt::join(shape, ", ")));
}

}  // namespace

Array::Array(std::vector<double> values, Shape shape)
    : kind_(Kind::real), shape_(std::move(shape)), reals_(std::move(values)) {
  check_size(size(), shape_);
}

Array::Array(Ids values, Shape shape, Kind kind) : kind_(kind), shape_(std::move(shape)), integers_(std::move(values)) {
  if (kind == Kind::real) reals_.assign(integers_.begin(), integers_.end());
  check_size(size(), shape_);
}

Array::Array(const std::vector<std::vector<double>>& rows)
    : kind_(Kind::real), shape_{rows.size(), rows.empty() ? 0 : rows[0].size()} {
  for (const std::vector<double>& row : rows) {
    check_size(row.size(), {shape_[1]});
    reals_.insert(reals_.end(), row.begin(), row.end());
  }
}

double Array::scalar() const {
  check_size(size(), {});
  return (*this)[0];
}

std::vector<double> Array::reals() const {
  return kind_ == Kind::real ? reals_ : std::vector<double>(integers_.begin(), integers_.end());
}

Ids Array::integers() const {
  if (kind_ != Kind::real) return integers_;
  Ids result;
  for (const double value : reals_) {
    const std::optional<std::int64_t> whole = text::whole(value);
    if (!whole) throw Error(Error::Kind::input, fmt::format("error: {} is not a whole number", value));
    result.push_back(*whole);
  }
  return result;
}

Box::Box(const std::vector<double>& lengths) {
  for (std::size_t axis = 0; axis < std::min<std::size_t>(lengths.size(), abi::max_dimension + 1); ++axis) {
    if (!(lengths[axis] > 0)) {
      throw Error(Error::Kind::input,
                  fmt::format("error: each length of a box must be positive, and one is {}", lengths[axis]));
    }
    vectors.emplace_back(lengths.size())[axis] = lengths[axis];
  }
}

namespace host {

std::optional<std::int64_t> rows_of(const Array& array, const abi::Type& type) {
  const Array::Shape& shape = array.shape();
  if (shape.empty() ||
      (shape[0] != 0 && !std::equal(shape.begin() + 1, shape.end(), type.shape.begin(), type.shape.end()))) {
    return std::nullopt;
  }
  return static_cast<std::int64_t>(shape[0]);
}

abi::Words to_words(const Array& array, const abi::Variable& variable, std::optional<std::int64_t> rows) {
  const abi::Type& type = variable.type;
  const auto as_size = [](int length) { return static_cast<std::size_t>(length); };
  if (!std::ranges::equal(array.shape(), type.shape, {}, {}, as_size) && (!rows || rows_of(array, type) != rows)) {
    const std::string each = !rows ? ""
                                   : fmt::format(", or ({}{}{}) with a row for each", *rows,
                                                 type.shape.empty() ? "" : ", ", fmt::join(type.shape, ", "));
    refuse("`{}` is {}, so it takes {}{}; this {}", variable.name, type.text(),
           type.shape.empty() ? "one number" : fmt::format("the shape ({})", fmt::join(type.shape, ", ")), each,
           array.shape().empty() ? "is one number" : fmt::format("has the shape ({})", fmt::join(array.shape(), ", ")));
  }
  abi::Words words(array.size());
  for (std::size_t at = 0; at < words.size(); ++at) {
    const double value = array[at];
    const bool fits = type.scalar == abi::Scalar::real      ? !std::isnan(value) && array.kind() != Array::Kind::boolean
                      : type.scalar == abi::Scalar::boolean ? value == 0 || value == 1
                                                            : array.kind() != Array::Kind::real || text::whole(value);
    if (!fits) {
      refuse("`{}` is {}, and cannot hold {}", variable.name, type.text(),
             array.kind() == Array::Kind::boolean ? "true or false" : fmt::to_string(value));
    }
    words[at] = abi::word(value);
  }
  if (type.scalar != abi::Scalar::real) std::ranges::copy(array.integers(), words.begin());
  return words;
}

Array to_array(const abi::Words& words, const abi::Type& type, std::optional<std::int64_t> rows) {
  Array::Shape shape(type.shape.begin(), type.shape.end());
  if (rows) shape.insert(shape.begin(), *rows);
  if (type.scalar != abi::Scalar::real) {
    return {Ids(words.begin(), words.end()), shape,
            type.scalar == abi::Scalar::boolean ? Array::Kind::boolean : Array::Kind::integer};
  }
  std::vector<double> values(words.size());
  std::ranges::transform(words, values.begin(), abi::real);
  return {std::move(values), shape};
}

Splines to_splines(const Tables& tables) {
  Splines splines;
  for (const Table& table : tables) {
    splines.push_back(table.slopes.empty() ? formats::spline_through(table.x, table.y)
                                           : runtime::Spline{table.x, table.y, table.slopes});
    splines.back().continues = table.outside == Table::Outside::line;
  }
  return splines;
}

Tables to_tables(const Splines& splines) {
  Tables tables;
  for (const runtime::Spline& one : splines) {
    tables.push_back({one.x, one.y, one.continues ? Table::Outside::line : Table::Outside::stop, one.slopes});
  }
  return tables;
}

runtime::Box to_runtime(const Box& box) {
  const std::size_t size = box.vectors.size();
  return {box.vectors, box.origin.empty() ? std::vector<double>(size) : box.origin,
          box.periodic.empty() ? std::vector<bool>(size, true) : box.periodic};
}

}  // namespace host
}  // namespace pdsl
