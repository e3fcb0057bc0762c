#pragma once
// All that the runtime does to one element, written once. A Device runs a job on a range of elements, in any order.
// A CPU fetches a job's `scattered_input`, if it has one, some elements ahead.

#include <variant>

#include "runtime-core/device/anchoring.hpp"
#include "runtime-core/device/space.hpp"

namespace pdsl::runtime {

/// Writes a few words without making the host wait.
struct Store {
  Word* to;
  Word values[2];
  PDSL_ELEMENT void operator()(std::int64_t at) const { to[at] = at == 0 ? values[0] : values[1]; }
};

struct Fill {
  Word* to;
  Word value;
  PDSL_ELEMENT void operator()(std::int64_t at) const { to[at] = value; }
};

/// Copies columns, from slot `order[i]` if there is an order.
struct Copy {
  const Word* from;
  std::int64_t from_pitch;
  Word* to;
  std::int64_t to_pitch;
  int dimension;  ///< The number of components.
  const Index* order;
  PDSL_ELEMENT void operator()(std::int64_t at) const {
    const std::int64_t source = order != nullptr ? order[at] : at;
    for (int component = 0; component < dimension; ++component) {
      to[component * to_pitch + at] = from[component * from_pitch + source];
    }
  }
};

/// One level of a reduction tree whose shape depends on the count alone.
template <class Value>
struct Fold {
  static constexpr std::int64_t fan = 128;
  const Value* from;
  std::int64_t count;
  Value* to;
  std::int64_t spacing;  ///< Between the first inputs of two outputs.
  std::int64_t stride;   ///< Between the inputs of one.
  int direction;         ///< 0 for a sum, -1 for the least, 1 for the greatest.

  PDSL_ELEMENT void operator()(std::int64_t output) const {
    const std::int64_t end = lesser(count, output * spacing + fan * stride);
    Value total = from[output * spacing];
    for (std::int64_t at = output * spacing + stride; at < end; at += stride) {
      const Value value = from[at];
      total = direction == 0                                                     ? add(total, value)
              : (direction < 0 ? value < total : value > total) || is_nan(value) ? value
                                                                                 : total;
    }
    to[output] = total;
  }
  static PDSL_ELEMENT double add(double x, double y) { return x + y; }
  static PDSL_ELEMENT std::int64_t add(std::int64_t x, std::int64_t y) {
    return static_cast<std::int64_t>(static_cast<Word>(x) + static_cast<Word>(y));
  }
  static PDSL_ELEMENT bool is_nan(double x) { return !(x <= 0 || x > 0); }
  static PDSL_ELEMENT bool is_nan(std::int64_t /*x*/) { return false; }
};

/// Takes points into the primary cell.
struct Place {
  int dimension;
  Lattice lattice;
  Points from;
  Points to;
  PDSL_ELEMENT void operator()(std::int64_t at) const {
    double cells[abi::max_dimension];
    for (int edge = 0; edge < dimension; ++edge) cells[edge] = floor(lattice.cells_along(edge, from, at, dimension));
    for (int axis = 0; axis < dimension; ++axis) {
      double shift = 0;
      for (int edge = 0; edge < dimension; ++edge) shift += cells[edge] * lattice.basis[edge][axis];
      to(axis, at) = from(axis, at) - shift;
    }
  }
};

struct Bin {
  int dimension;
  Grid grid;
  Points points;
  Index* keys;
  PDSL_ELEMENT void operator()(std::int64_t at) const {
    const std::int64_t y = dimension > 1 ? grid.bin(1, points(1, at)) : 0;
    const std::int64_t z = dimension > 2 ? grid.bin(2, points(2, at)) : 0;
    keys[at] = static_cast<Index>(grid.column(y, z) + (grid.bin(0, points(0, at)) & grid.mask[0]));
  }
};

/// The images of a point that lie within reach of the primary cell.
struct Images {
  /// Beyond this many cells a position has lost so many bits that forces from it would be noise.
  static constexpr double farthest = 0x1p40;
  Lattice lattice;
  double margin[abi::max_dimension];  ///< The reach in cells, or zero for an open axis.
  Points anchors;

  struct Span {
    double first;
    double count;
    double cells;  ///< From the origin to the point.
  };
  PDSL_ELEMENT Span along(int edge, std::int64_t at, int dimension) const {
    const double cells = lattice.cells_along(edge, anchors, at, dimension);
    const double inside = cells - floor(cells);
    const double below = floor(margin[edge] + inside);
    return {-below, below + 1 + (margin[edge] > 0 ? floor(1 + margin[edge] - inside) : 0), cells};
  }
};

struct CountGhosts {
  /// What a lost particle counts as. No cloud holds this many, so the total gives it away.
  static constexpr double lost = 0x1p32;
  int dimension;
  Images images;
  std::int64_t* counts;
  PDSL_ELEMENT void operator()(std::int64_t at) const {
    double product = 1;
    for (int edge = 0; edge < dimension; ++edge) {
      const Images::Span span = images.along(edge, at, dimension);
      product *= fabs(span.cells) < Images::farthest ? span.count : lost;
    }
    counts[at] = as_integer(lesser(product - 1, lost));
  }
};

struct MakeGhosts {
  int dimension;
  Images images;
  int strides[abi::max_dimension];  ///< In the table of shifts, for a cell along each edge.
  int no_shift;
  const double* shifts;
  const std::int64_t* starts;  ///< Of each particle's ghosts.
  Index first_record;
  Index real_count;
  Points records;
  Ghost* ghosts;

  PDSL_ELEMENT void operator()(std::int64_t at) const {
    std::int64_t next = starts[at];
    const std::int64_t end = starts[at + 1];
    if (next == end) return;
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
      bool carries = true;  // like an odometer
      for (int edge = 0; edge < dimension; ++edge) {
        const int digit = digits[edge] + (carries ? 1 : 0);
        carries = digit == counts[edge];
        shift += ((carries ? 0 : digit) - digits[edge]) * strides[edge];
        digits[edge] = carries ? 0 : digit;
      }
    }
  }
};

/// Copies each ghost's record from its source. The element past the last ghost is the record that pads a list. It is
/// so far along the first axis that the square of its distance is infinite, though the separation is not.
struct FillGhosts {
  int dimension;
  double* pack;
  std::int64_t pitch;
  int planes;
  const Ghost* ghosts;
  const double* shifts;
  std::int64_t real_count;
  std::int64_t ghost_count;

  PDSL_ELEMENT void operator()(std::int64_t at) const {
    fill(0, at);
    for (int plane = 1; plane < planes; ++plane) fill(plane, at);
  }
  PDSL_ELEMENT void fill(int plane, std::int64_t at) const {
    double* records = pack + plane * pitch;
    double fields[abi::plane_width] = {plane == 0 ? 0x1.5555555555555p600 : 0};
    if (at < ghost_count) {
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

struct FindRecords {
  const Word* tags;
  Index first_record;
  Index* record_of;
  PDSL_ELEMENT void operator()(std::int64_t at) const {
    if (tags[at] != 0) record_of[tags[at]] = static_cast<Index>(first_record + at);
    if (at == 0) record_of[0] = 0;  // for padding
  }
};

template <class Source>
struct CountEntries {
  Source source;
  Index* counts;
  PDSL_ELEMENT void operator()(std::int64_t slot) const {
    Index count = 0;
    source.visit(slot, [&](Index /*entry*/) { ++count; });
    counts[slot] = count;
  }
};

/// A slice is as long as its longest lane, rounded up to whole bundles.
struct SizeSlices {
  const Index* counts;
  std::int64_t count;
  int width;
  Index bundle;
  std::int64_t* sizes;
  PDSL_ELEMENT void operator()(std::int64_t slice) const {
    Index most = 0;
    for (std::int64_t slot = slice * width; slot < lesser(count, (slice + 1) * width); ++slot) {
      most = greater(most, counts[slot]);
    }
    sizes[slice] = std::int64_t{(most + bundle - 1) / bundle * bundle} * width;
  }
};

/// A sliced ELL list under construction.
struct Ell {
  std::int64_t count;  ///< Of particles.
  int width_bits;
  Index padding;  ///< The first entry of a row that a particle does not need.
  Index* entries;
  abi::Slice* slices;
};

/// Runs on every lane of every slice.
template <class Source>
struct FillEntries {
  Source source;
  Ell list;
  const std::int64_t* offsets;  ///< Of the slices.

  PDSL_ELEMENT void operator()(std::int64_t slot) const {
    const std::int64_t width = std::int64_t{1} << list.width_bits;
    const std::int64_t slice = slot >> list.width_bits;
    const std::int64_t size = offsets[slice + 1] - offsets[slice];
    const std::int64_t offset = offsets[slice];
    std::int64_t at = offset + (slot & (width - 1));
    if (at == offset) list.slices[slice] = {offset, (size >> list.width_bits) / source.entries};
    const auto take = [&](Index entry) {
      list.entries[at] = entry;
      at += width;
    };
    if (slot < list.count) source.visit(slot, take);
    while (at < offset + size) {
      take(list.padding);
      for (int entry = 1; entry < source.entries; ++entry) take(0);
    }
  }
};

/// The same for a table that is padded, so that every tag has `rows` rows. It needs no count and no branch.
struct FillPadded {
  int dimension;  ///< Entries in a row.
  Table table;
  Ell list;
  std::int64_t rows;

  PDSL_ELEMENT const Index* scattered_input(std::int64_t slot) const {
    return table.items + (slot < list.count ? table.tags[slot] : 0) * rows * dimension;
  }
  PDSL_ELEMENT void operator()(std::int64_t slot) const {
    const std::int64_t width = std::int64_t{1} << list.width_bits;
    const std::int64_t offset = (slot & -width) * rows * dimension;
    if ((slot & (width - 1)) == 0) list.slices[slot >> list.width_bits] = {offset, rows};
    const Index* from = scattered_input(slot);
    Index* to = list.entries + offset + (slot & (width - 1));
    for (std::int64_t at = 0; at < rows * dimension; at += dimension) {
      to[at * width] = from[at];
      for (int entry = 1; entry < dimension; ++entry) {
        to[(at + entry) * width] = table.record_of[from[at + entry]] * abi::plane_width;
      }
    }
  }
};

/// A group goes where its middle member is.
struct BinGroups {
  int members;
  const Index* tags;
  const Index* record_of;
  Index* keys;
  PDSL_ELEMENT void operator()(std::int64_t group) const {
    keys[group] = record_of[tags[group * members + members / 2]];
  }
};

/// Lists the groups in the given order, row after row, and notes where their members' shares will be.
struct FillWholeGroups {
  int dimension;  ///< Members of a group, under the name for which the CPU unrolls a job's loops.
  const Index* tags;
  const Index* record_of;
  const Index* order;
  Ell list;  ///< Its count is of groups.
  std::int64_t rows;
  std::int64_t places;
  Index* share_of;

  PDSL_ELEMENT const Index* scattered_input(std::int64_t place) const {
    return tags + (place < list.count ? std::int64_t{order[place]} * dimension : 0);
  }
  PDSL_ELEMENT void operator()(std::int64_t place) const {
    const std::int64_t width = std::int64_t{1} << list.width_bits;
    const std::int64_t offset = (place & -width) * (dimension + 1);
    if ((place & (rows * width - 1)) == 0) list.slices[place / (rows * width)] = {offset, rows};
    const Index* from = scattered_input(place);  // padding repeats the first group
    Index* to = list.entries + offset + (place & (width - 1));
    to[0] = place < list.count ? order[place] : list.padding;
    for (int member = 0; member < dimension; ++member) {
      to[(member + 1) * width] = record_of[from[member]] * abi::plane_width;
      if (place < list.count) share_of[from - tags + member] = static_cast<Index>(member * places + place);
    }
  }
};

using Job =
    std::variant<Store, Fill, Copy, Fold<double>, Fold<std::int64_t>, Place, Bin, CountGhosts, MakeGhosts, FillGhosts,
                 FindRecords, CountEntries<Table>, CountEntries<Neighbors>, SizeSlices, FillEntries<Table>,
                 FillEntries<Neighbors>, FillPadded, BinGroups, FillWholeGroups, SampleMoves, ChooseForecast, Anchor>;

}  // namespace pdsl::runtime
