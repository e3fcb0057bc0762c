#pragma once
// Jobs that find the periodic images near the domain, and keep their records up to date.

#include "runtime-core/device/jobs/sizes.hpp"
#include "runtime-core/device/list_view.hpp"

namespace pdsl::runtime {

/// The images of a point that lie within reach of the domain. On one rank, that is the primary cell.
struct Images {
  /// Beyond this many cells a position has lost so many bits that forces from it would be noise.
  static constexpr double farthest = 0x1p40;
  Lattice lattice;
  double margin[abi::max_dimension];  ///< This is the reach in cells, or zero for an open axis.
  // The domain lies between these fractions of the cell.
  double low[abi::max_dimension];
  double high[abi::max_dimension];
  Points anchors;

  struct Span {
    double first;
    double count;
    double cells;  ///< The point is this many cells from the origin.

    /// A visitor from another rank may be within reach by an image alone.
    PDSL_ELEMENT bool has_point_itself() const { return first <= 0 && first + count > 0; }
  };
  PDSL_ELEMENT Span along(int edge, std::int64_t at, int dimension) const {
    const double cells = lattice.cells_along(edge, anchors, at, dimension);
    const double inside = cells - floor(cells);
    const double below = floor(margin[edge] + inside - low[edge]);
    const double above = margin[edge] > 0 ? floor(high[edge] + margin[edge] - inside) : 0;
    return {-below, greater(below + 1 + above, 0.0), cells};
  }
};

struct CountGhosts {
  /// A particle that is too far away counts as this many ghosts. No neighbour set holds so many, so the total gives it
  /// away.
  static constexpr double lost = 0x1p32;
  int dimension;
  Images images;
  std::int64_t* counts;
  static constexpr auto short_loop = &CountGhosts::dimension;

  PDSL_ELEMENT void operator()(std::int64_t at) const {
    double product = 1;
    double itself = 1;
    for (int edge = 0; edge < dimension; ++edge) {
      const Images::Span span = images.along(edge, at, dimension);
      product *= fabs(span.cells) < Images::farthest ? span.count : lost;
      itself = span.has_point_itself() ? itself : 0;
    }
    counts[at] = as_integer(lesser(product - itself, lost));
  }
};

/// Lists each particle's ghosts, and places their anchors.
struct MakeGhosts {
  int dimension;
  Images images;
  int strides[abi::max_dimension];  ///< A cell along each edge is this many rows in the table of shifts.
  int no_shift;                     ///< This is the row of zeros.
  const double* shifts;
  const std::int64_t* starts;  ///< Each particle's ghosts start here.
  std::int64_t room;           ///< There is room for this many.
  Index first_record;
  Index real_count;
  Points records;
  Ghost* ghosts;
  static constexpr auto short_loop = &MakeGhosts::dimension;

  PDSL_ELEMENT void operator()(std::int64_t at) const {
    std::int64_t next = starts[at];
    const std::int64_t end = starts[at + 1];
    if (next == end || end > room) return;
    int counts[abi::max_dimension] = {};
    int digits[abi::max_dimension] = {};
    int shift = no_shift;
    for (int edge = 0; edge < dimension; ++edge) {
      const Images::Span span = images.along(edge, at, dimension);
      counts[edge] = static_cast<int>(span.count);
      shift += static_cast<int>(span.first) * strides[edge];
    }
    const auto source = static_cast<Index>(first_record + at);
    while (next < end) {
      if (shift != no_shift) {
        for (int axis = 0; axis < dimension; ++axis) {
          records(axis, real_count + next) = records(axis, source) + shifts[shift * dimension + axis];
        }
        ghosts[next++] = {source, static_cast<Index>(shift)};
      }
      // The digits count through the images like an odometer.
      bool carries = true;
      for (int edge = 0; edge < dimension; ++edge) {
        const int digit = digits[edge] + (carries ? 1 : 0);
        carries = digit == counts[edge];
        shift += ((carries ? 0 : digit) - digits[edge]) * strides[edge];
        digits[edge] = carries ? 0 : digit;
      }
    }
  }
};

/// Copies each ghost's record from its source. The elements past the last ghost become records that pad a list.
struct FillGhosts {
  int dimension;
  double* pack;
  std::int64_t pitch;
  int planes;
  const Ghost* ghosts;
  const double* shifts;
  std::int64_t real_count;
  Size ghost_count;
  static constexpr auto short_loop = &FillGhosts::dimension;

  PDSL_ELEMENT void operator()(std::int64_t at) const {
    fill(0, at);
    for (int plane = 1; plane < planes; ++plane) fill(plane, at);
  }
  PDSL_ELEMENT void fill(int plane, std::int64_t at) const {
    double* records = pack + plane * pitch;
    double fields[abi::plane_width] = {plane == 0 ? abi::double_records.padding_coordinate : 0};
    if (at < ghost_count.used()) {
      const double* from = records + std::int64_t{ghosts[at].source} * abi::plane_width;
      const double* shift = shifts + std::int64_t{ghosts[at].shift} * dimension;
      for (int field = 0; field < abi::plane_width; ++field) {
        const int axis = plane * abi::plane_width + field;
        fields[field] = axis < dimension ? from[field] + shift[axis] : from[field];
      }
    }
    double* to = records + (real_count + at) * abi::plane_width;
    for (int field = 0; field < abi::plane_width; ++field) to[field] = fields[field];
  }
};

/// Does so for some of the ghosts.
struct FillListedGhosts {
  FillGhosts all;
  const Index* listed;
  PDSL_ELEMENT void operator()(std::int64_t at) const { all(listed[at]); }
};

/// Does the same for a pack whose fields have 32 bits. Coordinates are in fixed point, and so are their shifts.
struct FillFloatGhosts {
  struct alignas(16) Plane {
    std::uint32_t field[abi::plane_width];
  };
  int planes;
  Plane* pack;
  std::int64_t records;  ///< Each plane has this many.
  const Ghost* ghosts;
  const Plane* shifts;  ///< Each shift is a whole record, with zeros after the position.
  std::int64_t real_count;
  Size ghost_count;

  PDSL_ELEMENT void operator()(std::int64_t at) const {
    for (int plane = 0; plane < planes; ++plane) {
      Plane ghost = {};
      if (at < ghost_count.used()) {
        ghost = pack[plane * records + ghosts[at].source];
        const Plane shift = shifts[std::int64_t{ghosts[at].shift} * planes + plane];
        for (int field = 0; field < abi::plane_width; ++field) ghost.field[field] += shift.field[field];
      }
      pack[plane * records + real_count + at] = ghost;
    }
  }
};

/// Gives each ghost a value of its particle's, plus one for its shift if there are any.
struct CopyToGhosts {
  const Ghost* ghosts;
  std::int64_t real_count;
  const Word* of_shifts;
  Word* values;
  PDSL_ELEMENT void operator()(std::int64_t at) const {
    values[real_count + at] = values[ghosts[at].source] + (of_shifts != nullptr ? of_shifts[ghosts[at].shift] : 0);
  }
};

/// Marks the ghosts that a list has. Several elements may write the same mark.
struct MarkListedGhosts {
  ListView list;
  Index real_count;
  Word* marks;
  PDSL_ELEMENT void operator()(std::int64_t slot) const {
    list.visit(slot, [&](std::int64_t /*place*/, Index record) {
      if (record >= real_count) marks[record - real_count] = 1;
    });
  }
};

/// Rounds each coordinate of a table of shifts to the last place of a large number, as abi::Pack::has_exact_images
/// asks.
struct RoundShifts {
  int dimension;
  double large[abi::max_dimension];
  const double* from;
  double* to;
  PDSL_ELEMENT void operator()(std::int64_t at) const {
    for (int axis = 0; axis < dimension; ++axis) {
      const double shift = from[at * dimension + axis];
      const double size = (fabs(shift) + large[axis]) - large[axis];
      to[at * dimension + axis] = shift < 0 ? -size : size;
    }
  }
};

}  // namespace pdsl::runtime
