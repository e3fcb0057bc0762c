#pragma once
// Fits a smooth function of a squared distance with polynomials, piece by piece, to the precision of f64. A piece is
// all the numbers that share their exponent and their first few bits, so pieces get shorter toward a pole at zero.

#include <array>
#include <set>

#include "compiler/ir/kernel.hpp"

namespace pdsl::ir {

struct RadialFit {
  static constexpr int terms = 8;

  int dropped_bits;   ///< The number of a piece is the word of a square without so many of its last bits.
  IndexRange pieces;  ///< These reach from `least_square` to the cutoff.
  double least_square;
  std::array<abi::Words, terms> coefficients = {};  ///< These are of the powers of the way from a piece's start.
};

/// Says whether a function that is to be fitted may have this operation.
bool is_smooth(Op op);

/// `formula` lists the values that lead from `square` to the function, which is the last. Gives nothing unless the fit
/// is good everywhere.
std::optional<RadialFit> fit_radial_function(const Kernel& kernel, const std::set<Value>& formula, Value square,
                                             double squared_cutoff);

}  // namespace pdsl::ir
