#pragma once
// The particles as the host sees them: in the order of their ids, whatever slots they have.

#include "runtime-core/state/state.hpp"

namespace pdsl::runtime {

/// Gives a type's ids in rising order.
Ids ids_of(const State& state, int type);
/// Reads the first `components` of a column.
abi::Words read_by_id(const State& state, int type, abi::Column column, int components);
abi::Words read_by_id(const State& state, int type, int quantity);
/// Turns values in the order of the ids into values in the order of the slots.
abi::Words in_slot_order(const State& state, int type, const abi::Words& values, int components);

/// Says of each id which type its particle has, if there is one.
std::vector<std::optional<int>> types_of(State& state, const Ids& ids);
/// Gives the rising ids of the particles whose scratch column holds `true`.
Ids ids_where_scratch_holds(State& state, int type);

/// Chosen particles of several types as the rows of one table, in the order of their ids. This is what a frame holds.
class RowsById {
 public:
  explicit RowsById(const State& state) : state_(state), places_(state.particles.size()) {}

  void add_all(int type);
  void add_where_scratch_holds(int type);
  /// Numbers the rows, once all have been added.
  void sort();

  const Ids& ids() const { return ids_; }
  const std::vector<int>& types() const { return types_; }
  /// Copies a column into the rows of its type. A row has `components` words, and the next starts `stride` words on.
  void copy(int type, abi::Column column, int components, std::span<Word> table, int stride) const;

 private:
  struct Place {
    std::int64_t id;
    int type;
    Index rank;  ///< So many particles of its type have lower ids.
    std::size_t row = 0;
  };

  const State& state_;
  std::vector<std::vector<Place>> places_;  ///< Each type has a list, in the order of the ids.
  Ids ids_;
  std::vector<int> types_;
};

}  // namespace pdsl::runtime
