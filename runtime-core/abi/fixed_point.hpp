#pragma once
// How a pair loop in mixed precision sees positions.
//
// A float cannot hold a position: far from the origin it has too few digits left for a separation. So a coordinate is a
// whole number of small steps, of which a record keeps the low 32 bits. It wraps round like a clock, with a period of
// several cutoffs. The difference of two coordinates wraps in the same way, and so it is exact for any listed pair,
// wherever that is and however large the box. The two ends of a pair get exactly opposite differences.

#include <cmath>
#include <optional>

namespace pdsl::abi {

struct FixedPoint {
  /// A period has this many bits.
  static constexpr int bits = 32;
  /// A period is at least 2 to this power times the cutoff. A step is then a thirtieth of a float's last place there.
  static constexpr int cutoff_bits = 3;

  /// The period is 2 to this power, if the cutoff is known at compile time. Scaling by it then costs nothing.
  std::optional<int> period_exponent;
  /// Otherwise the period follows from the cutoff of this interaction.
  int interaction = 0;

  double period(double cutoff) const {
    return period_exponent ? std::ldexp(1.0, *period_exponent) : std::ldexp(cutoff, cutoff_bits);
  }

  /// A listed pair must never be so far apart that it looks close. A list reaches up to 1.2 cutoffs and a skin, or
  /// twice that on a folded grid, and either particle may then move by a skin. With this skin, that leaves more than a
  /// cutoff to a whole period.
  double thickest_skin(double cutoff) const { return period(cutoff) / 8; }

  auto operator<=>(const FixedPoint&) const = default;
};

}  // namespace pdsl::abi
