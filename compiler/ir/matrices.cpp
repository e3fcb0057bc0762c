#include "compiler/ir/matrices.hpp"

#include <bit>

namespace pdsl::ir {
namespace {

/// Up to this side, minors take fewer operations than elimination. Their derivatives hold for a singular matrix too.
constexpr int longest_side_by_minors = 4;

class Minors {
 public:
  Minors(Builder& b, const Values& matrix, int side) : b_(b), matrix_(matrix), side_(side), all_((1U << side) - 1) {}

  Value whole() { return of(all_, all_); }
  Value cofactor(int row, int column) {
    const Value minor = of(all_ & ~(1U << row), all_ & ~(1U << column));
    return (row + column) % 2 == 0 ? minor : b_.negate(minor);
  }

 private:
  /// Takes the rows and the columns as sets of bits.
  Value of(unsigned rows, unsigned columns) {
    if (rows == 0) return b_.real(1);
    if (known_.contains({rows, columns})) return known_[{rows, columns}];
    const int row = std::countr_zero(rows);
    Value sum = b_.real(0);
    bool is_negative = false;
    for (int column = 0; column < side_; ++column) {
      if ((columns >> column & 1U) == 0) continue;
      const Value term = b_.times(matrix_[row * side_ + column], of(rows & (rows - 1), columns & ~(1U << column)));
      sum = is_negative ? b_.minus(sum, term) : b_.plus(sum, term);
      is_negative = !is_negative;
    }
    return known_[{rows, columns}] = sum;
  }

  Builder& b_;
  const Values& matrix_;
  int side_;
  unsigned all_;
  std::map<std::pair<unsigned, unsigned>, Value> known_;
};

/// Gauss and Jordan's elimination with partial pivoting, on a matrix with the identity beside it. Whatever of that is
/// not asked for is dead code.
class Elimination {
 public:
  Elimination(Builder& b, const Values& matrix, int side) : determinant(b.real(1)), b_(b), side_(side), rows_(side) {
    for (int at = 0; at < side * side; ++at) rows_[at / side].push_back(matrix[at]);
    for (int at = 0; at < side * side; ++at) rows_[at / side].push_back(b.real(at % (side + 1) == 0 ? 1 : 0));
    for (int column = 0; column < side; ++column) {
      for (int row = column + 1; row < side; ++row) raise_if_larger(row, column);
      clear(column);
    }
    for (const Values& row : rows_) inverse.insert(inverse.end(), row.begin() + side, row.end());
  }

  Value determinant;
  Values inverse;

 private:
  void raise_if_larger(int row, int column) {
    Values& upper = rows_[column];
    Values& lower = rows_[row];
    const Value swaps = b_.less(b_.make(Op::abs, {upper[column]}), b_.make(Op::abs, {lower[column]}));
    for (int at = column; at < 2 * side_; ++at) {
      const Value raised = b_.select(swaps, lower[at], upper[at]);
      lower[at] = b_.select(swaps, upper[at], lower[at]);
      upper[at] = raised;
    }
    determinant = b_.select(swaps, b_.negate(determinant), determinant);
  }

  void clear(int column) {
    Values& pivot_row = rows_[column];
    const Value pivot = pivot_row[column];
    // After a pivot of zero the later ones are NaN, and the determinant stays zero.
    determinant = b_.select(is_singular_, determinant, b_.times(determinant, pivot));
    is_singular_ = b_.either(is_singular_, b_.equal(pivot, b_.real(0)));
    for (int at = column + 1; at < 2 * side_; ++at) pivot_row[at] = b_.over(pivot_row[at], pivot);
    for (int row = 0; row < side_; ++row) {
      for (int at = column + 1; row != column && at < 2 * side_; ++at) {
        rows_[row][at] = b_.minus(rows_[row][at], b_.times(rows_[row][column], pivot_row[at]));
      }
    }
  }

  Builder& b_;
  int side_;
  std::vector<Values> rows_;
  Value is_singular_ = b_.truth(false);
};

}  // namespace

Value determinant(Builder& b, const Values& matrix, int side) {
  return side <= longest_side_by_minors ? Minors(b, matrix, side).whole() : Elimination(b, matrix, side).determinant;
}

Values inverse(Builder& b, const Values& matrix, int side) {
  if (side > longest_side_by_minors) return Elimination(b, matrix, side).inverse;
  Minors minors(b, matrix, side);
  const Value whole = minors.whole();
  Values result;
  for (int at = 0; at < side * side; ++at) result.push_back(b.over(minors.cofactor(at % side, at / side), whole));
  return result;
}

}  // namespace pdsl::ir
