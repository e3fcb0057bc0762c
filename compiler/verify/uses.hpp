#pragma once
// Which quantities and globals a piece of verified code reads and writes.

#include <map>
#include <set>

#include "compiler/verify/program.hpp"

namespace pdsl::verify {

/// A quantity of a particle type, or with type -1 a global.
struct Stored {
  int type = -1;
  int index = 0;
  auto operator<=>(const Stored&) const = default;
};

const std::string& name_of(const Program& program, const Stored& stored);

/// Gives what an element, or an element of an element, belongs to.
const Node& whole_of(const Node& node);

/// Gives each quantity that a new particle gets from its parent the number that it has in the parent's type.
std::map<int, int> inheritance(const Program& program, int parent, int child);

/// All that the code of a particle of `type`, or of none, may read: in reductions and in the functions it calls too.
/// Assigning to something does not read it.
std::set<Stored> reads_of(const Program& program, const Node& code, int type);
/// Gives what an update reads.
std::set<Stored> reads_of(const Program& program, const Selection& update);

struct Write {
  Stored what;
  const Node* assignment = nullptr;  ///< This is null for the target of an update.
};
/// Gives every assignment to a global or to a quantity, apart from those of a new particle.
std::vector<Write> writes_of(const Node& code, int type);
std::set<Stored> targets_of(const Program& program, const Selection& update);
/// Gives the assignments and the updates of a block.
std::vector<Write> writes_of(const Program& program, const StepBlock& block);

/// Says whether the steps of a block draw random numbers.
bool draws_random_numbers(const Program& program, const StepBlock& block);

}  // namespace pdsl::verify
