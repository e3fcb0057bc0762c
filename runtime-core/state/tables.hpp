#pragma once
// Tables in the form that kernels read.
//
// A kernel turns an argument x into a place t = scale x + shift, which runs from 0 at the first point to `cells` at the
// last. A table of n points has n + 1 pieces: a line, the n - 1 cubics, and a line. Each is a record of the
// coefficients of t - knot. With even points a piece fills a cell, so its number and its knot are the floor of t.
// `first_piece` is the offset of the first cubic plus 2^52, so that a kernel finds an offset in the low bits of a sum.
// `alike` counts the tables from this one on that differ in nothing but their pieces.
//
// With uneven points, the table also has a guide. For each cell from -1 to `cells` + 1 it holds the place in the buffer
// of the knot of the piece in which that cell starts, and the knots follow it. A kernel bisects between two of those.
//
// After all the tables, the buffer has the same numbers again as floats, for the pair loops of mixed precision.

#include <vector>

#include "runtime-core/abi/state_layout.hpp"

namespace pdsl::runtime {

/// A curve through at least two points, with its slope at each. Between two it is the cubic that fits all four.
struct Spline {
  std::vector<double> x = {0, 1};
  std::vector<double> y = {0, 0};
  std::vector<double> slopes = {0, 0};
  bool continues = false;  ///< Past an end it goes on as a line, and does not stop the run.

  bool operator==(const Spline&) const = default;
};

struct PackedTables {
  abi::Words fields;  ///< These are in the order of abi::StateLayout::table_slot.
  std::vector<double> pieces;
  std::int64_t doubles = 0;  ///< The floats come after this many.
};

/// A float counts exactly only so far, so the tables of mixed precision may not have more numbers in all.
constexpr std::int64_t most_table_floats = 1 << 23;

PackedTables pack_tables(const std::vector<Spline>& tables);

}  // namespace pdsl::runtime
