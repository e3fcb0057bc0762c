#pragma once

#include "runtime-core/domain/bisection.hpp"

namespace pdsl::runtime {

/// Hands each particle, with its groups, to the rank in whose region it is. That happens only when the lists are built,
/// so a particle may have come any distance. Its anchor decides, or its position if it has no anchor. A particle with
/// no position stays where it is.
class Migration {
 public:
  Migration(State& state, std::vector<int> anchored_types);

  /// Is collective. It first cuts space afresh, if the ranks would not have about equal counts. The `dead` quantities
  /// need not travel.
  void balance_and_move(const std::vector<abi::QuantityRef>& dead);
  /// Moves only particles with anchors, by the cuts as they are. In a state from a checkpoint, that moves none.
  void move_anchored();

 private:
  /// The particles of one type that leave this rank.
  struct Leavers {
    int type;
    std::vector<Index> slots = {};  ///< These rise.
    std::vector<Index> ranks = {};
  };
  /// What travels of a particle is a row of words. It has these columns in turn, and the id comes first.
  struct Luggage {
    std::vector<abi::Column> columns;
    int width = 0;
  };

  Points points_of(int type) const;
  Region sure_region() const;
  std::vector<Leavers> find_leavers(const std::vector<int>& types);
  bool would_be_balanced(const std::vector<Leavers>& all);
  Sample take_sample();
  void move(const std::vector<Leavers>& all, const std::vector<abi::QuantityRef>& dead);
  Luggage luggage_of(int type, const std::vector<abi::QuantityRef>& dead) const;
  abi::Words take_out(const Leavers& leavers, const Luggage& luggage);
  void put_in(int type, const Luggage& luggage, const abi::Words& rows);

  State& state_;
  std::vector<int> anchored_types_;
  std::vector<int> placed_types_;  ///< These have a position.
  Buffer<Cut> cuts_;
  Buffer<Index> ranks_;
  Buffer<Index> slots_;
  Buffer<Word> rows_;
};

}  // namespace pdsl::runtime
