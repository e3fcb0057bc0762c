#pragma once
// Jobs that move the state of pairs between a list and a table. runtime-core/state/pair_states.hpp describes both.

#include "runtime-core/device/jobs/edits.hpp"
#include "runtime-core/device/list_view.hpp"

namespace pdsl::runtime {

/// The places in a row of the table.
struct StateRow {
  static constexpr int own_id = 0;
  static constexpr int other_id = 1;
  static constexpr int image = 2;
  static constexpr int first_word = 3;
};

/// Tells which particle each of some records is, and which of its images.
struct Labels {
  Word* ids;
  Word* images;
};

/// Gives each point the label of its image in the primary cell.
struct LabelImages {
  int dimension;
  Lattice lattice;
  Word labels_of_edges[abi::max_dimension];
  Points anchors;
  Word* images;
  static constexpr auto short_loop = &LabelImages::dimension;

  PDSL_ELEMENT void operator()(std::int64_t at) const {
    Word image = 0;
    for (int edge = 0; edge < dimension; ++edge) {
      const double cells = floor(lattice.cells_along(edge, anchors, at, dimension));
      image -= static_cast<Word>(as_integer(cells)) * labels_of_edges[edge];
    }
    images[at] = image;
  }
};

/// A list with its state, which is laid out as in abi::PairState.
struct StateList {
  ListView list;
  Labels own;  ///< These go by slot, and the next by record.
  Labels others;
  Word* data;
  int words;

  PDSL_ELEMENT Word& word(std::int64_t place, int index) const {
    const std::int64_t lane = place & ((1 << list.width_bits) - 1);
    return data[(place - lane) * words + (std::int64_t{index} << list.width_bits) + lane];
  }
  PDSL_ELEMENT bool is_set(std::int64_t place) const {
    Word bits = 0;
    for (int index = 0; index < words; ++index) bits |= word(place, index);
    return bits != 0;
  }
};

struct CountStates {
  StateList from;
  std::int64_t* counts;
  PDSL_ELEMENT void operator()(std::int64_t slot) const {
    std::int64_t count = 0;
    from.list.visit(slot, [&](std::int64_t place, Index /*record*/) { count += from.is_set(place) ? 1 : 0; });
    counts[slot] = count;
  }
};

struct ListStates {
  StateList from;
  const std::int64_t* starts;
  Word* table;
  PDSL_ELEMENT void operator()(std::int64_t slot) const {
    Word* row = table + starts[slot] * (StateRow::first_word + from.words);
    from.list.visit(slot, [&](std::int64_t place, Index record) {
      if (!from.is_set(place)) return;
      row[StateRow::own_id] = from.own.ids[slot];
      row[StateRow::other_id] = from.others.ids[record];
      row[StateRow::image] = from.others.images[record] - from.own.images[slot];
      for (int index = 0; index < from.words; ++index) row[StateRow::first_word + index] = from.word(place, index);
      row += StateRow::first_word + from.words;
    });
  }
};

/// Puts the rows into 2^bits buckets, by the id of the particle that they belong to.
struct KeyStates {
  GroupTable table;
  int bits;
  Index* keys;

  PDSL_ELEMENT Index key_of(Word id) const { return static_cast<Index>(bucket_of(id, bits)); }
  PDSL_ELEMENT void operator()(std::int64_t row) const { keys[row] = key_of(table.row(row)[StateRow::own_id]); }
};

/// Copies each entry's state from its row, if it has one.
struct LoadStates {
  StateList to;
  KeyStates buckets;
  const Index* order;   ///< This lists the rows bucket by bucket.
  const Index* starts;  ///< Each bucket starts here in `order`.
  bool has_one_image;   ///< If this is set, the ids alone tell a pair.

  PDSL_ELEMENT void operator()(std::int64_t slot) const {
    const Word own_id = to.own.ids[slot];
    const Index bucket = buckets.key_of(own_id);
    to.list.visit(slot, [&](std::int64_t place, Index record) {
      const Word other_id = to.others.ids[record];
      for (Index at = starts[bucket]; at < starts[bucket + 1]; ++at) {
        const Word* row = buckets.table.row(order[at]);
        if (row[StateRow::other_id] != other_id || row[StateRow::own_id] != own_id) continue;
        if (!has_one_image && row[StateRow::image] != to.others.images[record] - to.own.images[slot]) continue;
        for (int index = 0; index < to.words; ++index) to.word(place, index) = row[StateRow::first_word + index];
        return;
      }
    });
  }
};

/// Marks the rows whose first id is listed.
struct MarkRowsOf {
  GroupTable table;
  SortedIds listed;
  std::int64_t* marks;
  PDSL_ELEMENT void operator()(std::int64_t at) const { marks[at] = listed.find(table.row(at)) >= 0 ? 1 : 0; }
};

}  // namespace pdsl::runtime
