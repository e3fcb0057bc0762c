#pragma once

#include "runtime-core/state/state.hpp"

namespace pdsl::runtime {

/// Chosen particles of several types as the rows of one table, in the order of their ids. This is what a frame holds.
/// Each rank gets a block of the rows, and `sort` and `copy` are collective.
class RowsById {
 public:
  explicit RowsById(const State& state) : state_(state), of_type_(state.particles.size()) {}

  void add_all(int type);
  void add_where_scratch_holds(int type);
  /// Numbers the rows, once all have been added.
  void sort();

  const Ids& ids() const { return ids_; }
  const std::vector<int>& types() const { return types_; }
  /// Copies a column into the rows of its type. A row has `components` words, and the next starts `stride` words on.
  void copy(int type, abi::Column column, int components, std::span<Word> table, int stride) const;

 private:
  struct OfType {
    Ids own_ids;                          ///< These are chosen, of this rank's particles.
    std::vector<bool> is_chosen;          ///< This has a flag for each of its particles, unless all are chosen.
    std::vector<std::size_t> counts;      ///< Each rank gets so many of them.
    std::vector<std::size_t> table_rows;  ///< Those that this rank gets go to these rows.
  };

  abi::Words hand_over(const OfType& chosen, abi::Words values, int components) const;

  const State& state_;
  std::vector<OfType> of_type_;
  Ids ids_;
  std::vector<int> types_;
};

}  // namespace pdsl::runtime
