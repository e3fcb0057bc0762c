#pragma once

#include "host/run_file/entry.hpp"
#include "runtime-core/ranks/routing.hpp"
#include "runtime-core/state/box.hpp"

namespace pdsl::host {

/// A `lattice = { ... }`: a square-cornered cell with some sites, repeated along each axis.
class Lattice {
 public:
  explicit Lattice(Entry table);

  int dimension() const { return static_cast<int>(cells_.size()); }
  /// Gives the lengths of the whole lattice. Without a `density` or a `spacing` it has none of its own, and fills the
  /// box.
  std::optional<runtime::Vector> lengths() const;
  double count() const;
  abi::Words positions(const runtime::Box& box, runtime::Block sites) const;

 private:
  Entry table_;
  std::vector<std::int64_t> cells_;
  runtime::Matrix sites_;  ///< These are fractions of a cell.
  runtime::Vector shape_;  ///< These are the cell's edges, for a spacing of 1.
  runtime::Vector offset_;
  std::optional<double> spacing_;
};

}  // namespace pdsl::host
