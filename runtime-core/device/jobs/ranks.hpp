#pragma once
// Jobs that find what one rank must send to another, and that fill and empty the messages.

#include "runtime-core/device/regions.hpp"

namespace pdsl::runtime {

/// Marks the points that are not well inside a region.
struct MarkOutside {
  int dimension;
  Chart chart;
  Region region;
  Points points;
  std::int64_t* marks;
  static constexpr auto short_loop = &MarkOutside::dimension;

  PDSL_ELEMENT void operator()(std::int64_t at) const {
    marks[at] = region.holds(chart, points, at, dimension) ? 0 : 1;
  }
};

/// Finds the rank in whose region each of some particles is.
struct FindRanks {
  Chart chart;
  const Cut* cuts;
  int rank_count;
  Points points;
  const Word* ids;
  const Index* slots;
  Index* ranks;

  PDSL_ELEMENT void operator()(std::int64_t at) const {
    RankRange range = {0, rank_count};
    while (!range.is_one()) {
      const Cut& cut = cuts[range.cut()];
      range = range.half(cut.puts_below(chart.along(static_cast<int>(cut.edge), points, slots[at]), ids[slots[at]]));
    }
    ranks[at] = range.first;
  }
};

/// Changes the keys of a sort, so that the interior comes first and the border after it.
struct PutBorderLast {
  int dimension;
  Chart chart;
  Region interior;
  Points anchors;
  Index bins;
  Index* keys;
  static constexpr auto short_loop = &PutBorderLast::dimension;

  PDSL_ELEMENT void operator()(std::int64_t at) const {
    keys[at] += interior.holds(chart, anchors, at, dimension) ? 0 : bins;
  }
};

/// The ranks that must see each particle of a type.
struct Audience {
  Border border;
  Points anchors;
  const Index* peers;  ///< These are the ranks that come into question.
  int peer_count;
  bool is_everyone;  ///< With this they all see every particle, which then needs no anchor.

  PDSL_ELEMENT bool has(Index rank, std::int64_t slot) const {
    return is_everyone || (peer_count > 0 && border.is_near(rank, anchors, slot));
  }
};

/// Counts the audience of each particle from a slot on.
struct CountExports {
  Audience audience;
  std::int64_t first_slot;
  std::int64_t* counts;

  PDSL_ELEMENT void operator()(std::int64_t at) const {
    std::int64_t count = 0;
    for (int peer = 0; peer < audience.peer_count; ++peer) {
      count += audience.has(audience.peers[peer], first_slot + at) ? 1 : 0;
    }
    counts[at] = count;
  }
};

/// Lists what CountExports has counted, once a scan has replaced the counts by their sums.
struct ListExports {
  Audience audience;
  std::int64_t first_slot;
  const std::int64_t* starts;
  Index* ranks;
  Index* slots;

  PDSL_ELEMENT void operator()(std::int64_t at) const {
    std::int64_t next = starts[at];
    for (int peer = 0; peer < audience.peer_count && next < starts[at + 1]; ++peer) {
      if (!audience.has(audience.peers[peer], first_slot + at)) continue;
      ranks[next] = audience.peers[peer];
      slots[next++] = static_cast<Index>(first_slot + at);
    }
  }
};

/// Items of a few fields each, however they are laid out: as a column, as the records of a pack, or as the rows of a
/// message.
template <class Field>
struct Items {
  Field* data;
  std::int64_t item_step;   ///< Items are this many fields apart.
  int plane_bits;           ///< A plane has 2 to this power of each item's fields.
  std::int64_t plane_step;  ///< Planes are this many fields apart.
  const Index* chosen;      ///< If this is there, it names the items that are meant.

  static Items column(Field* data, std::int64_t pitch) { return {data, 1, 0, pitch, nullptr}; }
  static Items records(Field* data, std::int64_t pitch) { return {data, abi::plane_width, 2, pitch, nullptr}; }
  static Items rows(Field* data, int width) { return {data, width, 30, 0, nullptr}; }
  Items from(std::int64_t first) const { return {data + first * item_step, item_step, plane_bits, plane_step, chosen}; }
  Items only(const Index* some) const { return {data, item_step, plane_bits, plane_step, some}; }

  PDSL_ELEMENT Field* item(std::int64_t at) const { return data + (chosen != nullptr ? chosen[at] : at) * item_step; }
  PDSL_ELEMENT std::int64_t offset_of(int field) const {
    return (field >> plane_bits) * plane_step + (field & ((1 << plane_bits) - 1));
  }
};
static_assert(abi::plane_width == 1 << 2);

template <class Field>
struct CopyItems {
  int fields;
  Items<Field> from;
  Items<Field> to;
  static constexpr auto short_loop = &CopyItems::fields;

  PDSL_ELEMENT void operator()(std::int64_t at) const {
    const Field* source = from.item(at);
    Field* target = to.item(at);
    for (int field = 0; field < fields; ++field) target[to.offset_of(field)] = source[from.offset_of(field)];
  }
};

}  // namespace pdsl::runtime
