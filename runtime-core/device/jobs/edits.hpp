#pragma once
// Jobs that edit the state. A job whose name starts with Mark writes 1 or 0 for each element, for a Compaction.

#include "runtime-core/device/element.hpp"

namespace pdsl::runtime {

/// The groups of one interaction, with a row of words for each. A row starts with the members' ids.
struct GroupTable {
  const Word* words;
  int words_in_row;
  int members;
  PDSL_ELEMENT const Word* row(std::int64_t group) const { return words + group * words_in_row; }
};

/// Rows of ids, in dictionary order. A row may be a single id.
struct SortedIds {
  const std::int64_t* ids;
  std::int64_t rows;
  int ids_in_row;

  /// Gives the number of the row that has these ids, or -1.
  PDSL_ELEMENT std::int64_t find(const Word* wanted) const {
    std::int64_t low = 0;
    std::int64_t high = rows;
    while (low < high) {
      const std::int64_t middle = (low + high) / 2;
      const std::int64_t* row = ids + middle * ids_in_row;
      int at = 0;
      while (at < ids_in_row && row[at] == static_cast<std::int64_t>(wanted[at])) ++at;
      if (at == ids_in_row) return middle;
      if (row[at] < static_cast<std::int64_t>(wanted[at])) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return -1;
  }
};

/// Lists the elements that were marked, once a scan has replaced the marks by their sums.
struct ListMarked {
  const std::int64_t* marks_before;
  Index* marked;
  PDSL_ELEMENT void operator()(std::int64_t at) const {
    if (marks_before[at + 1] != marks_before[at]) marked[marks_before[at]] = static_cast<Index>(at);
  }
};

/// Copies the rows that `order` names.
struct CopyRows {
  GroupTable from;
  const Index* order;
  Word* to;
  PDSL_ELEMENT void operator()(std::int64_t at) const {
    for (int word = 0; word < from.words_in_row; ++word) to[at * from.words_in_row + word] = from.row(order[at])[word];
  }
};

/// Marks the rows of which no id is listed. A particle is a row with one id.
struct MarkUntouched {
  GroupTable table;
  SortedIds listed;
  std::int64_t* marks;
  PDSL_ELEMENT void operator()(std::int64_t at) const {
    bool is_touched = false;
    for (int member = 0; member < table.members; ++member) is_touched |= listed.find(table.row(at) + member) >= 0;
    marks[at] = is_touched ? 0 : 1;
  }
};

/// Marks the particles that are listed. It is meant for a short list, whose range most ids are outside.
struct MarkListed {
  const Word* ids;
  SortedIds listed;
  std::int64_t lowest;
  std::int64_t highest;
  std::int64_t* marks;
  PDSL_ELEMENT void operator()(std::int64_t at) const {
    const auto id = static_cast<std::int64_t>(ids[at]);
    marks[at] = id >= lowest && id <= highest && listed.find(ids + at) >= 0 ? 1 : 0;
  }
};

/// Marks the groups that are not listed.
struct MarkUnlisted {
  GroupTable groups;
  SortedIds listed;
  std::int64_t* marks;
  PDSL_ELEMENT void operator()(std::int64_t at) const { marks[at] = listed.find(groups.row(at)) < 0 ? 1 : 0; }
};

/// Marks the elements whose own numbers are not listed.
struct MarkOtherNumbers {
  SortedIds listed;
  std::int64_t* marks;

  PDSL_ELEMENT void operator()(std::int64_t at) const {
    const auto number = static_cast<Word>(at);
    marks[at] = listed.find(&number) < 0 ? 1 : 0;
  }
};

/// Writes `answer` for each listed row that the table has. Whoever finds a row writes the same there.
struct FindListed {
  GroupTable table;
  SortedIds listed;
  Word answer;
  Word* answers;
  PDSL_ELEMENT void operator()(std::int64_t at) const {
    const std::int64_t row = listed.find(table.row(at));
    if (row >= 0) answers[row] = answer;
  }
};

/// Marks the particles that have a NaN, or an infinity if that is not allowed.
struct MarkBadValues {
  Points values;
  int components;
  bool allows_infinity;
  std::int64_t* marks;

  PDSL_ELEMENT bool is_bad(double value) const {
    return !(allows_infinity ? fabs(value) >= 0 : fabs(value) < HUGE_VAL);
  }
  PDSL_ELEMENT void operator()(std::int64_t at) const {
    bool has_bad = false;
    for (int component = 0; component < components; ++component) has_bad |= is_bad(values(component, at));
    marks[at] = has_bad ? 1 : 0;
  }
};

/// Marks the particles whose value differs in any bit from that of the first.
struct MarkUnlikeFirst {
  const Word* values;
  std::int64_t pitch;
  int components;
  std::int64_t* marks;
  PDSL_ELEMENT void operator()(std::int64_t at) const {
    bool differs = false;
    for (int component = 0; component < components; ++component) {
      differs |= values[component * pitch + at] != values[component * pitch];
    }
    marks[at] = differs ? 1 : 0;
  }
};

/// A box by the user's own edges.
struct Cell {
  double origin[abi::max_dimension];
  double edges[abi::max_dimension][abi::max_dimension];
  bool is_periodic[abi::max_dimension];
};

/// Moves positions from one box to another.
struct MoveToBox {
  int dimension;
  Cell from;
  double from_duals[abi::max_dimension][abi::max_dimension];
  Cell to;
  bool scales;
  Points positions;
  static constexpr auto short_loop = &MoveToBox::dimension;

  PDSL_ELEMENT void operator()(std::int64_t at) const {
    double moved[abi::max_dimension];
    for (int axis = 0; axis < dimension; ++axis) moved[axis] = scales ? to.origin[axis] : positions(axis, at);
    for (int edge = 0; edge < dimension; ++edge) {
      double cells = 0;
      for (int axis = 0; axis < dimension; ++axis) {
        cells += (positions(axis, at) - from.origin[axis]) * from_duals[edge][axis];
      }
      for (int axis = 0; axis < dimension; ++axis) {
        moved[axis] += scales ? cells * to.edges[edge][axis] : shift_for_crossings(edge, axis, cells);
      }
    }
    for (int axis = 0; axis < dimension; ++axis) positions(axis, at) = moved[axis];
  }

  /// A point keeps its image in the cell, and has crossed the new box as often as the old. An open axis has no
  /// crossings.
  PDSL_ELEMENT double shift_for_crossings(int edge, int axis, double cells) const {
    const double crossings = from.is_periodic[edge] ? floor(cells) : 0;
    const double new_edge = to.is_periodic[edge] ? to.edges[edge][axis] : 0;
    return crossings * (new_edge - from.edges[edge][axis]);
  }
};

}  // namespace pdsl::runtime
