#pragma once
// Keeps the copies of a group in step, on the ranks that have its members. All but `serials_at` are collective.

#include "runtime-core/state/state.hpp"

namespace pdsl::runtime {

/// Takes the new groups that this rank has been given, and gives the rows that it must append.
abi::Words share_new_groups(State& state, Groups& groups, const GroupValues& own);
/// Comes after groups have gone.
void recount_groups(State& state);

/// A particle that leaves this rank.
struct Move {
  std::int64_t id;
  int rank;
};
/// Lets the groups, and the state of pairs, travel with their members.
void follow_moves(State& state, std::vector<Move> moves);

/// Gives each rank a block of an interaction's groups, in the order that one rank would have.
GroupValues block_of_groups(const State& state, int interaction);

/// Gives the serial numbers of the groups in some of this rank's rows.
abi::Words serials_at(const State& state, int interaction, const abi::Words& rows);
/// Gives the numbers that groups would have on one rank. All ranks ask about the same serial numbers.
abi::Words numbers_on_one_rank(const State& state, int interaction, const abi::Words& serials);

}  // namespace pdsl::runtime
