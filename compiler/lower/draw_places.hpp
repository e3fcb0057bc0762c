#pragma once
// A random draw is a function of the seed, the time step, the ids, and its place in the expanded program. A place is a
// hash of the way to it: through a filter or an interaction, and then through calls and turns of loops. A change here
// changes every random number.

#include <string>

#include "compiler/ir/evaluate.hpp"

namespace pdsl::lower {

using ir::extend_place;

inline abi::Word place_of_interaction(int interaction) { return extend_place(1, interaction); }
/// Takes the filter's number among all those of its simulation.
inline abi::Word place_of_filter(int filter) { return extend_place(2, filter); }

/// A particle is born only once, so its id tells one `insert` from another.
inline abi::Word place_of_birth() { return extend_place(3, 0); }

inline abi::Word place_of_query(const std::string& key) {
  abi::Word place = 0;
  for (const char byte : key) place = extend_place(place, static_cast<unsigned char>(byte));
  return place;
}

}  // namespace pdsl::lower
