#pragma once
// Operations on values of 32 bits that are the same on every target. As in operations.hpp, the target's own prelude
// comes first, and where there is none the values are scalars.

#include "runtime-core/abi/kernel.hpp"
#ifndef PDSL_HAS_VALUES32
#include "runtime-core/prelude/scalars32.hpp"
#endif
#include "runtime-core/prelude/operations.hpp"

namespace pdsl::kernel {

template <int size>
using Vector32 = Parts<Real32, size>;

PDSL_INLINE Int32 wrapping_add(Int32 x, Int32 y) { return as_int32(as_bits32(x) + as_bits32(y)); }
PDSL_INLINE Int32 wrapping_multiply(Int32 x, Int32 y) { return as_int32(as_bits32(x) * as_bits32(y)); }
PDSL_INLINE Int32 wrapping_negate(Int32 x) { return as_int32(0U - as_bits32(x)); }
PDSL_INLINE Mask32 is_outside(Int32 index, Int32 length) { return as_bits32(index) >= as_bits32(length); }
PDSL_INLINE Int32 at_most(Int32 index, Int32 last) {
  return as_int32(as_bits32(index) < as_bits32(last) ? as_bits32(index) : as_bits32(last));
}
PDSL_INLINE Int32 worse_index(Mask32 counts, Int32 index, Int32 worst) {
  const Bits32 counted = as_bits32(select(counts, index, integer32(0)));
  return as_int32(counted > as_bits32(worst) ? counted : as_bits32(worst));
}

/// Gives a coordinate in the form of runtime-core/abi/fixed_point.hpp, from the number of periods that it is.
PDSL_INLINE Int fixed_point(Real periods) {
  // Adding 1.5 * 2^52 rounds to a whole number, and leaves that in the low bits.
  return as_int(fma(periods - nearest_whole(periods), real(0x1p32), real(0x1.8p52)));
}
PDSL_INLINE Real32 fixed_difference(Int32 to, Int32 from) { return to_real(as_int32(as_bits32(to) - as_bits32(from))); }

PDSL_INLINE Int high_word(Int x) { return as_int(as_bits(x) >> 32); }
PDSL_INLINE Int join_words(Int low, Int high) { return as_int((as_bits(low) & 0xFFFFFFFF) | (as_bits(high) << 32)); }

/// Takes the high word of a draw, and so gives the leading 24 bits of what a double would get.
PDSL_INLINE Real32 unit(Int32 word) { return to_real(as_int32(as_bits32(word) >> 8)) * 0x1p-24F; }

PDSL_INLINE Mask32 has_minus(Real32 x) { return as_int32(x) < integer32(0); }
PDSL_INLINE Mask32 is_not_finite(Real32 x) { return is_nan(x - x); }  // NOLINT(misc-redundant-expression)

PDSL_INLINE Real32 clamp_rounding(Real32 x) {
  return select((abs(x) > 1.0F) & (abs(x) <= 1 + 1e-4F), select(x > 0.0F, real32(1), real32(-1)), x);
}

}  // namespace pdsl::kernel
