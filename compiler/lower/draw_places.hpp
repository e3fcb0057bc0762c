#pragma once
// A random draw is a function of the seed, the time step, the ids, and its place in the expanded program. A place is a
// hash of the way to it: through a filter or an interaction, and then through calls and turns of loops. A change here
// changes every random number.

#include <string>

#include "runtime-core/abi/values.hpp"

namespace pdsl::lower {

/// Goes one branch further. The constants are those of SplitMix64.
inline abi::Word extend_place(abi::Word place, abi::Word branch) {
  abi::Word mixed = (place ^ (place >> 29)) * 0xBF58476D1CE4E5B9 + branch + 0x9E3779B97F4A7C15;
  mixed = (mixed ^ (mixed >> 32)) * 0x94D049BB133111EB;
  return mixed ^ (mixed >> 31);
}

inline abi::Word place_of_interaction(int interaction) { return extend_place(1, interaction); }
/// Takes the filter's number among all those of its simulation.
inline abi::Word place_of_filter(int filter) { return extend_place(2, filter); }

inline abi::Word place_of_query(const std::string& key) {
  abi::Word place = 0;
  for (const char byte : key) place = extend_place(place, static_cast<unsigned char>(byte));
  return place;
}

}  // namespace pdsl::lower
