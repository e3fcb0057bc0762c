#pragma once
// Jobs that fill sliced lists.

#include "runtime-core/device/jobs/sizes.hpp"
#include "runtime-core/device/list_sources.hpp"

namespace pdsl::runtime {

/// A sliced list under construction.
struct ListRoom {
  std::int64_t count;  ///< The list has a lane for each of this many particles.
  int width_bits;      ///< A slice has 2 to the power of this many lanes.
  Index padding;       ///< This is the first entry of a row that a particle does not need.
  Index* entries;
  abi::Slice* slices;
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

/// Runs on every lane of every slice.
template <class Source>
struct FillEntries {
  Source source;
  ListRoom list;
  const std::int64_t* offsets;  ///< Each slice starts here.
  Size entries;

  PDSL_ELEMENT void operator()(std::int64_t slot) const {
    if (!entries.fits()) return;
    const std::int64_t width = std::int64_t{1} << list.width_bits;
    const std::int64_t slice = slot >> list.width_bits;
    const std::int64_t size = offsets[slice + 1] - offsets[slice];
    const std::int64_t offset = offsets[slice];
    std::int64_t at = offset + (slot & (width - 1));
    if (at == offset) list.slices[slice] = {offset, (size >> list.width_bits) / source.entries_in_row};
    const auto take = [&](Index entry) {
      list.entries[at] = entry;
      at += width;
    };
    if (slot < list.count) source.visit(slot, take);
    while (at < offset + size) {
      take(list.padding);
      for (int entry = 1; entry < source.entries_in_row; ++entry) take(0);
    }
  }
};

/// Does the same where every tag has `rows` rows, some of them padding. That needs no count and no branch.
struct FillPadded {
  int entries_in_row;
  TagRows source;
  ListRoom list;
  std::int64_t rows;
  static constexpr auto short_loop = &FillPadded::entries_in_row;

  PDSL_ELEMENT const Index* scattered_input(std::int64_t slot) const {
    const Word tag = slot < list.count ? source.tags[slot] : 0;
    return source.items + tag * rows * entries_in_row;
  }
  PDSL_ELEMENT void operator()(std::int64_t slot) const {
    const std::int64_t width = std::int64_t{1} << list.width_bits;
    const std::int64_t lane = slot & (width - 1);
    const std::int64_t offset = (slot - lane) * rows * entries_in_row;
    if (lane == 0) list.slices[slot >> list.width_bits] = {offset, rows};
    const Index* from = scattered_input(slot);
    Index* to = list.entries + offset + lane;
    for (std::int64_t at = 0; at < rows * entries_in_row; at += entries_in_row) {
      to[at * width] = from[at];
      for (int entry = 1; entry < entries_in_row; ++entry) {
        to[(at + entry) * width] = source.record_of[from[at + entry]] * entry_scale;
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

/// Lists the groups in the given order, row after row, and notes where their members' contributions will be.
struct FillWholeGroups {
  int members;
  const Index* tags;
  const Index* record_of;
  const Index* order;
  ListRoom list;  ///< Its count is of groups.
  std::int64_t rows;
  std::int64_t places;  ///< This is the count of groups, rounded up to whole slices.
  Index* contribution_of;
  static constexpr auto short_loop = &FillWholeGroups::members;

  PDSL_ELEMENT const Index* scattered_input(std::int64_t place) const {
    return tags + (place < list.count ? std::int64_t{order[place]} * members : 0);
  }
  PDSL_ELEMENT void operator()(std::int64_t place) const {
    const std::int64_t width = std::int64_t{1} << list.width_bits;
    const std::int64_t offset = (place & -width) * (members + 1);
    if ((place & (rows * width - 1)) == 0) list.slices[place / (rows * width)] = {offset, rows};
    const Index* from = scattered_input(place);  // Padding repeats the first group.
    Index* to = list.entries + offset + (place & (width - 1));
    to[0] = place < list.count ? order[place] : list.padding;
    for (int member = 0; member < members; ++member) {
      to[(member + 1) * width] = record_of[from[member]] * entry_scale;
      if (place < list.count) contribution_of[from - tags + member] = static_cast<Index>(member * places + place);
    }
  }
};

}  // namespace pdsl::runtime
