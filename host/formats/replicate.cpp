#include "host/formats/replicate.hpp"

#include <fmt/format.h>

#include <cmath>
#include <unordered_map>

#include "host/text/words.hpp"

namespace pdsl::formats {
namespace {

using CellCounts = std::array<std::int64_t, 3>;

/// Replaces a list by some rows of its endless repetition.
template <class Element>
void repeat_list(std::vector<Element>& list, runtime::Block rows, std::size_t width = 1) {
  if (list.empty()) return;
  std::vector<Element> repeated(rows.size() * width);
  for (std::size_t at = 0; at < repeated.size(); ++at) repeated[at] = list[(rows.first * width + at) % list.size()];
  list = std::move(repeated);
}

class Replicator {
 public:
  Replicator(Frame& frame, const CellCounts& counts, const std::vector<bool>& periodic, const runtime::Ranks& ranks)
      : frame_(frame),
        ranks_(ranks),
        counts_(counts),
        copies_(counts[0] * counts[1] * counts[2]),
        once_(std::ssize(frame.ids)),
        own_(runtime::own_block(once_ * copies_, ranks)),
        cell_(cell_in_3d(frame)),
        duals_(runtime::duals_of(cell_.edges)) {
    std::copy_n(periodic.begin(), std::min<std::size_t>(periodic.size(), 3), cell_.periodic.begin());
    for (std::size_t row = 0; row < frame.count(); ++row) rows_[frame.ids[row]] = row;
    id_step_ = step_past(frame.ids, "ids");
  }

  void run() {
    make_molecules_whole();
    for (std::size_t kind = 0; kind < group_kinds.size(); ++kind) {
      copy_groups(frame_.groups[kind], group_kinds[kind].size);
    }
    for (Column& column : frame_.columns) copy_column(column);
    copy_particles();
    for (std::size_t edge = 0; edge < std::min<std::size_t>(frame_.cell->edges.size(), 3); ++edge) {
      for (double& length : frame_.cell->edges[edge]) length *= static_cast<double>(counts_[edge]);
    }
  }

 private:
  /// Gives what to add to numbers from one copy to the next.
  std::int64_t step_past(const std::vector<std::int64_t>& numbers, std::string_view what) const {
    if (numbers.empty()) return 0;
    const auto [least, most] = std::ranges::minmax(numbers);
    if (most > number_limit / 4 / copies_ || least < -number_limit / 4 / copies_) {
      throw UserError(fmt::format("the input's {} are too large to be continued in the copies", what));
    }
    return most + shift_to_one(least);
  }

  /// Counts the cells by which one particle lies beyond its image that is nearest to another.
  CellCounts cells_between(std::size_t from, std::size_t to) const {
    CellCounts cells = {};
    for (int edge = 0; edge < 3; ++edge) {
      double along = 0;
      for (int axis = 0; axis < 3; ++axis) {
        along += (frame_.positions[3 * to + axis] - frame_.positions[3 * from + axis]) * duals_[edge][axis];
      }
      // Exactly half a cell is as near as its image, and stays.
      if (cell_.periodic[edge] && std::abs(along) > 0.5 && std::abs(along) < 0x1p31) cells[edge] = std::llround(along);
    }
    return cells;
  }

  void move(Vector& positions, std::size_t row, const CellCounts& cells, double sign) const {
    for (int edge = 0; edge < 3; ++edge) {
      for (int axis = 0; axis < 3 && cells[edge] != 0; ++axis) {
        positions[3 * row + axis] += sign * static_cast<double>(cells[edge]) * cell_.edges[edge][axis];
      }
    }
  }

  /// Many files have no image flags, or wrong ones. So each particle goes to its image that is next to its partners.
  void make_molecules_whole() {
    std::vector<std::vector<std::size_t>> partners(frame_.count());
    for (std::size_t kind = 0; kind < group_kinds.size(); ++kind) {
      const std::vector<std::int64_t>& members = frame_.groups[kind].members;
      for (std::size_t at = 0; at < members.size(); ++at) {
        if (at % group_kinds[kind].size == 0) continue;
        partners[rows_.at(members[at])].push_back(rows_.at(members[at - 1]));
        partners[rows_.at(members[at - 1])].push_back(rows_.at(members[at]));
      }
    }
    std::vector<bool> is_placed(frame_.count());
    for (std::size_t start = 0; start < frame_.count(); ++start) {
      if (is_placed[start]) continue;
      is_placed[start] = true;
      std::vector<std::size_t> molecule = {start};
      for (std::size_t next = 0; next < molecule.size(); ++next) {
        for (const std::size_t partner : partners[molecule[next]]) {
          if (is_placed[partner]) continue;
          is_placed[partner] = true;
          move(frame_.positions, partner, cells_between(molecule[next], partner), -1);
          molecule.push_back(partner);
        }
      }
    }
  }

  CellCounts place_of(std::int64_t copy) const {
    return {copy % counts_[0], copy / counts_[0] % counts_[1], copy / counts_[0] / counts_[1]};
  }

  std::int64_t copy_at(const CellCounts& place) const {
    std::int64_t copy = 0;
    for (const int edge : {2, 1, 0}) {
      copy = copy * counts_[edge] + (place[edge] % counts_[edge] + counts_[edge]) % counts_[edge];
    }
    return copy;
  }

  void copy_groups(GroupList& list, int size) const {
    std::vector<CellCounts> beyond(list.members.size());
    for (std::size_t at = 0; at < beyond.size(); ++at) {
      if (at % size != 0) beyond[at] = cells_between(rows_.at(list.members[at - 1]), rows_.at(list.members[at]));
    }
    const std::int64_t groups_once = std::ssize(list.types);
    const runtime::Block own = runtime::own_block(groups_once * copies_, ranks_);
    std::vector<std::int64_t> members;
    for (std::int64_t group = own.first; group < own.end; ++group) {
      CellCounts place = place_of(group / groups_once);
      for (int member = 0; member < size; ++member) {
        const std::int64_t at = group % groups_once * size + member;
        for (int edge = 0; edge < 3; ++edge) place[edge] -= beyond[at][edge];
        members.push_back(list.members[at] + id_step_ * copy_at(place));
      }
    }
    list.members = std::move(members);
    repeat_list(list.types, own);
  }

  std::int64_t copy_of(std::size_t own_row) const { return (own_.first + static_cast<std::int64_t>(own_row)) / once_; }

  void copy_column(Column& column) const {
    const std::size_t width = column.type.size();
    const std::string name = text::lower(column.name);
    const bool is_molecule = (name == "molecule" || name == "mol") && column.type.scalar == abi::Scalar::integer;
    const std::int64_t step = is_molecule ? step_past({column.values.begin(), column.values.end()}, "molecules") : 0;
    repeat_list(column.values, own_, width);
    repeat_list(column.absent, own_);
    for (std::size_t at = 0; is_molecule && at < column.values.size(); ++at) {
      if (abi::integer(column.values[at]) > 0) column.values[at] += step * copy_of(at / width);  // Zero is no molecule.
    }
    const std::set<std::string> of_types = {"type", "type_", "typelabel", "element", "species"};
    if (column.origin == Column::Origin::structural && !of_types.contains(name)) {
      column.problem = fmt::format("error: the column `{}` holds for one copy, so it cannot be used with `replicate`",
                                   text::printable(column.name));
    }
  }

  void copy_particles() {
    repeat_list(frame_.ids, own_);
    repeat_list(frame_.types, own_);
    repeat_list(frame_.lines, own_);
    repeat_list(frame_.positions, own_, 3);
    for (std::size_t row = 0; row < frame_.count(); ++row) {
      const std::int64_t copy = copy_of(row);
      frame_.ids[row] += id_step_ * copy;
      move(frame_.positions, row, place_of(copy), 1);
    }
  }

  Frame& frame_;
  const runtime::Ranks& ranks_;
  CellCounts counts_;
  std::int64_t copies_;
  std::int64_t once_;   ///< One copy has so many particles.
  runtime::Block own_;  ///< This rank keeps these of the particles of all copies.
  Cell cell_;
  Matrix duals_;
  std::unordered_map<std::int64_t, std::size_t> rows_;  ///< The keys are ids.
  std::int64_t id_step_ = 0;
};

}  // namespace

void replicate(Frame& frame, const std::array<std::int64_t, 3>& counts, const std::vector<bool>& periodic,
               runtime::Ranks& ranks) {
  Replicator(frame, counts, periodic, ranks).run();
  frame.ranks = &ranks;
}

}  // namespace pdsl::formats
