#pragma once
// What the rows of a list are made from. A source has `entries_in_row`, and a `visit` that gives a particle's entries.

#include "runtime-core/device/space.hpp"

namespace pdsl::runtime {

/// The particle that has a tag. A tag is a number that a particle in a group keeps through sorting. The others have 0.
struct TaggedParticle {
  std::int64_t id;
  int type;

  PDSL_ELEMENT bool comes_before(const TaggedParticle& other) const {
    return type != other.type ? type < other.type : id < other.id;
  }
};

/// Rows for each tag: the groups that its particle is in, or the particles that it is excluded from.
struct TagRows {
  const Word* tags;            ///< Each slot of a type has a tag.
  const std::int64_t* starts;  ///< Each tag's rows start here in `items`.
  const Index* items;          ///< These are tags, apart from the numbers of groups.
  const Index* record_of;      ///< Each tag has a record.
  const TaggedParticle* particle_of;
  int entries_in_row;
  bool starts_with_group;  ///< If this is set, the first item of a row is the number of a group.

  template <class Take>
  PDSL_ELEMENT void visit(std::int64_t slot, Take&& take) const {
    const std::int64_t end = starts[tags[slot] + 1];
    for (std::int64_t row = starts[tags[slot]]; row < end; row += entries_in_row) {
      if (starts_with_group) take(items[row]);
      for (int entry = starts_with_group ? 1 : 0; entry < entries_in_row; ++entry) {
        take(record_of[items[row + entry]] * entry_scale);
      }
    }
  }
};

/// The records within reach of each particle of a type.
struct Neighbors {
  static constexpr int entries_in_row = 1;
  int dimension;
  double reach;
  Grid grid;
  Points own;      ///< These are the particles' anchors, inside the primary cell.
  Points records;  ///< These are the anchors of the neighbour set, and of its ghosts.
  Index real_count;
  Index record_count;      ///< This includes any spare room for ghosts, which no bin lists.
  std::int64_t own_first;  ///< This is the record of slot 0, or -1 if the type is not in the neighbour set.
  const Ghost* ghosts;
  const Index* order;   ///< This lists the records bin by bin.
  const Index* starts;  ///< Each bin starts here in `order`.
  TagRows excluded;     ///< Its `starts` is null if nothing is excluded.
  /// These are the walls of the Voronoi cell, if the box is so narrow that a second image of an excluded particle
  /// counts.
  const double* walls;
  int wall_count;
  /// A far record in a list does no harm, unless positions are in fixed point. It might then look close.
  bool may_list_far;

  /// Padding points at the record after the last ghost, which is too far away for any cutoff.
  PDSL_ELEMENT Index padding() const { return record_count * entry_scale; }

  template <class Take>
  PDSL_ELEMENT void visit(std::int64_t slot, Take&& take) const {
    visit_bins(slot, grid, 0, reach, [&](Index record) {
      if (accepts(slot, record, reach)) take(record * entry_scale);
    });
  }

  /// Gives `look` the records in the bins within a distance, of a grid whose bins are numbered from `first_bin`.
  template <class Look>
  PDSL_ELEMENT void visit_bins(std::int64_t slot, const Grid& bins, std::int64_t first_bin, double distance,
                               Look&& look) const {
    std::int64_t from[Grid::axes] = {};
    std::int64_t to[Grid::axes] = {};
    for (int axis = 0; axis < Grid::axes && axis < dimension; ++axis) {
      from[axis] = bins.bin(axis, own(axis, slot) - distance);
      to[axis] = lesser(bins.bin(axis, own(axis, slot) + distance), from[axis] + bins.size[axis] - 1);
    }
    for (std::int64_t z = from[2]; z <= to[2]; ++z) {
      for (std::int64_t y = from[1]; y <= to[1]; ++y) {
        for (std::int64_t x = from[0]; x <= to[0];) {
          const std::int64_t bin = first_bin + bins.column(y, z) + (x & bins.mask[0]);
          const std::int64_t run = lesser(to[0] - x + 1, bins.size[0] - (x & bins.mask[0]));
          for (Index at = starts[bin]; at < starts[bin + run]; ++at) look(order[at]);
          x += run;
        }
      }
    }
  }

  PDSL_ELEMENT bool accepts(std::int64_t slot, Index record, double distance) const {
    double square = 0;
    for (int axis = 0; axis < dimension; ++axis) {
      square += (records(axis, record) - own(axis, slot)) * (records(axis, record) - own(axis, slot));
    }
    if (square >= distance * distance || (own_first >= 0 && record == own_first + slot)) return false;
    return excluded.starts == nullptr || !is_excluded(slot, record);
  }
  PDSL_ELEMENT bool accepts(std::int64_t slot, Index record) const { return accepts(slot, record, reach); }

  /// An exclusion takes out the nearest image of a particle, and no other.
  PDSL_ELEMENT bool is_excluded(std::int64_t slot, Index record) const {
    const Index source = record < real_count ? record : ghosts[record - real_count].source;
    const Word tag = excluded.tags[slot];
    for (std::int64_t at = excluded.starts[tag]; at < excluded.starts[tag + 1]; ++at) {
      const Index other = excluded.items[at];
      if (excluded.record_of[other] != source) continue;
      if (wall_count == 0) return true;
      return is_nearest(slot, record, excluded.particle_of[tag].comes_before(excluded.particle_of[other]));
    }
    return false;
  }

  /// Of two images that are equally near, both particles choose the same. `leads` tells the two apart.
  PDSL_ELEMENT bool is_nearest(std::int64_t slot, Index record, bool leads) const {
    for (int wall = 0; wall < wall_count; ++wall) {
      double along = 0;
      double square = 0;
      for (int axis = 0; axis < dimension; ++axis) {
        const double part = walls[wall * dimension + axis];
        along += (records(axis, record) - own(axis, slot)) * part;
        square += part * part;
      }
      // The small term keeps rounding from settling a tie.
      const double beyond = (leads ? 2 : -2) * along / square + 1e-11;
      if (beyond < -1 || beyond >= 1) return false;
    }
    return true;
  }
};

}  // namespace pdsl::runtime
