#pragma once
// The arrays and the geometry that jobs work on. This folder is C++17, since nvcc and hipcc compile it too.

#include <cmath>
#include <cstdint>

#include "runtime-core/abi/errors.hpp"
#include "runtime-core/abi/kernel.hpp"

#if defined(__CUDACC__) || defined(__HIPCC__)
#define PDSL_ELEMENT __host__ __device__ inline __attribute__((always_inline))
#else
#define PDSL_ELEMENT inline __attribute__((always_inline))
#endif

namespace pdsl::runtime {

using Word = std::uint64_t;
using Index = std::uint32_t;

template <class Value>
PDSL_ELEMENT Value lesser(Value x, Value y) {
  return x < y ? x : y;
}
template <class Value>
PDSL_ELEMENT Value greater(Value x, Value y) {
  return x > y ? x : y;
}

/// A whole number below 2^51 in size. Unlike a cast, this can be vectorised with AVX2.
PDSL_ELEMENT std::int64_t as_integer(double whole) {
  const double shifted = whole + 0x1.8p52;
  std::int64_t bits = 0;
  __builtin_memcpy(&bits, &shifted, sizeof bits);
  return bits - 0x4338000000000000;
}

/// Points as one array for each axis.
struct Points {
  double* data;
  std::int64_t pitch;
  PDSL_ELEMENT double& operator()(int axis, std::int64_t point) const { return data[axis * pitch + point]; }
  Points from(std::int64_t first) const { return {data + first, pitch}; }
};

/// The reduced lattice of abi::Geometry.
struct Lattice {
  double origin[abi::max_dimension];
  double basis[abi::max_dimension][abi::max_dimension];
  double dual[abi::max_dimension][abi::max_dimension];

  /// How many cells along an edge a point is. This rounds exactly as the kernels' `cell_shift` does.
  PDSL_ELEMENT double cells_along(int edge, const Points& points, std::int64_t point, int dimension) const {
    double cells = 0;
    for (int axis = 0; axis < dimension; ++axis) cells += (points(axis, point) - origin[axis]) * dual[edge][axis];
    return cells;
  }
};

/// Bins on up to three axes: columns as wide as the reach, cut finely along axis 0. An axis that would need too many
/// is folded onto a power of two, so the bins follow the particles and not the volume.
struct Grid {
  static constexpr int axes = 3;
  double low[axes];
  double scale[axes];
  double first[axes];  ///< The least and greatest bin before folding. Points beyond go in these.
  double last[axes];
  std::int64_t mask[axes];
  std::int64_t size[axes];

  PDSL_ELEMENT std::int64_t bin(int axis, double x) const {
    return as_integer(lesser(greater(floor((x - low[axis]) * scale[axis]), first[axis]), last[axis]));
  }
  PDSL_ELEMENT Index column(std::int64_t y, std::int64_t z) const {
    const auto narrow = [](std::int64_t x) { return static_cast<Index>(x); };  // AVX2 has no wider multiplication
    return (narrow(z & mask[2]) * narrow(size[1]) + narrow(y & mask[1])) * narrow(size[0]);
  }
  PDSL_ELEMENT std::int64_t bins() const { return size[0] * size[1] * size[2]; }
  PDSL_ELEMENT bool is_folded() const { return (mask[0] & mask[1] & mask[2]) != -1; }
};

/// A periodic image of a record.
struct Ghost {
  Index source;
  Index shift;  ///< A row of the table of shifts.
};

/// Rows of entries for each tag, which is a number that a particle in a group keeps through sorting.
struct Table {
  const Word* tags;  ///< By slot. Zero for a particle in no group.
  const std::int64_t* starts;
  const Index* items;
  const Index* record_of;  ///< By tag.
  int entries;
  bool numbered;  ///< Whether a row starts with a group's number and not a tag.

  template <class Take>
  PDSL_ELEMENT void visit(std::int64_t slot, Take&& take) const {
    const std::int64_t end = starts[tags[slot] + 1];
    for (std::int64_t row = starts[tags[slot]]; row < end; row += entries) {
      if (numbered) take(items[row]);
      for (int entry = numbered ? 1 : 0; entry < entries; ++entry) {
        take(record_of[items[row + entry]] * abi::plane_width);
      }
    }
  }
};

/// The records within reach of each particle of a type.
struct Neighbors {
  static constexpr int entries = 1;
  int dimension;
  double reach;
  Grid grid;
  Points own;
  Points records;
  Index real_count;
  Index record_count;
  std::int64_t own_first;  ///< The record of slot 0, or -1 if the type is not in the cloud.
  const Ghost* ghosts;
  const Index* order;   ///< The records, by bin.
  const Index* starts;  ///< Of each bin in `order`.
  Table partners;       ///< Excluded, if `starts` is set.
  const double* walls;  ///< Of the Voronoi cell, if the box is so narrow that a second image of a partner can count.
  int wall_count;

  template <class Take>
  PDSL_ELEMENT void visit(std::int64_t slot, Take&& take) const {
    std::int64_t from[Grid::axes] = {};
    std::int64_t to[Grid::axes] = {};
    for (int axis = 0; axis < Grid::axes && axis < dimension; ++axis) {
      from[axis] = grid.bin(axis, own(axis, slot) - reach);
      to[axis] = lesser(grid.bin(axis, own(axis, slot) + reach), from[axis] + grid.size[axis] - 1);
    }
    for (std::int64_t z = from[2]; z <= to[2]; ++z) {
      for (std::int64_t y = from[1]; y <= to[1]; ++y) {
        for (std::int64_t x = from[0]; x <= to[0];) {
          const std::int64_t bin = grid.column(y, z) + (x & grid.mask[0]);
          const std::int64_t run = lesser(to[0] - x + 1, grid.size[0] - (x & grid.mask[0]));
          for (Index at = starts[bin]; at < starts[bin + run]; ++at) {
            if (accepts(slot, order[at])) take(order[at] * abi::plane_width);
          }
          x += run;
        }
      }
    }
  }

  PDSL_ELEMENT bool accepts(std::int64_t slot, Index record) const {
    double square = 0;
    for (int axis = 0; axis < dimension; ++axis) {
      square += (records(axis, record) - own(axis, slot)) * (records(axis, record) - own(axis, slot));
    }
    if (square >= reach * reach || (own_first >= 0 && record == own_first + slot)) return false;
    if (partners.starts == nullptr) return true;
    const Index source = record < real_count ? record : ghosts[record - real_count].source;
    for (std::int64_t at = partners.starts[partners.tags[slot]]; at < partners.starts[partners.tags[slot] + 1]; ++at) {
      if (partners.record_of[partners.items[at]] == source) {
        return !is_nearest(slot, record, partners.tags[slot] < partners.items[at]);
      }
    }
    return true;
  }

  /// Of two images that are equally near, both partners choose the same.
  PDSL_ELEMENT bool is_nearest(std::int64_t slot, Index record, bool leads) const {
    for (int wall = 0; wall < wall_count; ++wall) {
      double along = 0;
      double square = 0;
      for (int axis = 0; axis < dimension; ++axis) {
        const double part = walls[wall * dimension + axis];
        along += (records(axis, record) - own(axis, slot)) * part;
        square += part * part;
      }
      const double beyond = (leads ? 2 : -2) * along / square + 1e-11;  // so that rounding does not settle a tie
      if (beyond < -1 || beyond >= 1) return false;
    }
    return true;
  }
};

/// Where the particles of a type are, and where they were when the lists were built.
struct Motion {
  Points positions;
  Points anchors;
  std::int64_t count;
};

/// A list whose particles have moved so far that it may lack a pair.
struct Audit {
  Neighbors search;  ///< That made it. Its points and its order are gone.
  double cutoff;
  Lattice lattice;
  Motion own;
  const std::uint8_t* strays;  ///< As in abi::Launch.
  const Motion* cloud;         ///< For each of its types, on the host.
};

}  // namespace pdsl::runtime
