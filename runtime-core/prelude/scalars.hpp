#pragma once
// Values for generated code in which a thread holds one of each, as on a GPU.

#include <cstdint>

#define PDSL_HAS_VALUES

// A GPU's own header comes first, with its qualifiers and its maths functions. Without one this is plain C++.
#ifndef PDSL_INLINE
#include <cmath>
#define PDSL_INLINE inline
#define PDSL_COLD inline
#define PDSL_DATA static const
#define PDSL_UNROLL
namespace pdsl::kernel {
inline double rsqrt(double x) { return 1 / std::sqrt(x); }
inline double cospi(double x) { return std::cos(M_PI * x); }
inline float rsqrtf(float x) { return 1 / std::sqrt(x); }
inline float cospif(float x) { return static_cast<float>(cospi(x)); }
}  // namespace pdsl::kernel
#endif

namespace pdsl::kernel {

using Real = double;
using Int = long long;
using Bits = std::uint64_t;
using Mask = bool;
constexpr bool inverts_roots_quickly = true;

PDSL_INLINE Real real(double x) { return x; }
PDSL_INLINE Int integer(std::int64_t x) { return x; }
PDSL_INLINE Bits bits(std::uint64_t x) { return x; }
PDSL_INLINE Mask truth(bool x) { return x; }

template <class To, class From>
PDSL_INLINE To same_bits(From x) {
  To result;
  __builtin_memcpy(&result, &x, sizeof result);
  return result;
}
PDSL_INLINE Real as_real(Int x) { return same_bits<Real>(x); }
PDSL_INLINE Real as_real(Bits x) { return same_bits<Real>(x); }
PDSL_INLINE Int as_int(Real x) { return same_bits<Int>(x); }
PDSL_INLINE Int as_int(Bits x) { return static_cast<Int>(x); }
PDSL_INLINE Bits as_bits(Int x) { return static_cast<Bits>(x); }

template <class Value>
PDSL_INLINE Value select(Mask condition, Value yes, Value no) {
  return condition ? yes : no;
}

PDSL_INLINE Real add_if(Mask counts, Real x, Real sum) { return counts ? sum + x : sum; }
PDSL_INLINE Real add_if(Mask counts, Real x, Real y, Real sum) { return counts ? fma(x, y, sum) : sum; }
PDSL_INLINE Real add_finite_if(Mask counts, Real finite, Real y, Real sum) { return add_if(counts, finite, y, sum); }

PDSL_INLINE bool any(Mask x) { return x; }
PDSL_INLINE std::int64_t first_lane(Int x) { return x; }
PDSL_INLINE Real to_real(Int x) { return static_cast<Real>(x); }
PDSL_INLINE Real whole_part(Real x) { return trunc(x) + 0.0; }
PDSL_INLINE Int to_integer(Real x) { return fabs(x) < 0x1p63 ? static_cast<Int>(x) : 0; }
PDSL_INLINE Bits wide_product(Bits x, Bits y) {
  return Bits{static_cast<std::uint32_t>(x)} * static_cast<std::uint32_t>(y);
}
PDSL_INLINE Real slot(const double* slots, int index) { return slots[index]; }

// The other maths functions are the vendor's, under their usual names.
PDSL_INLINE Real abs(Real x) { return fabs(x); }
PDSL_INLINE Real nearest_whole(Real x) { return rint(x); }
PDSL_INLINE Real reciprocal(Real x) { return 1 / x; }
PDSL_INLINE Real inverse_sqrt(Real x) { return rsqrt(x); }
PDSL_INLINE Real two_to_the(Real x) { return exp2(x); }
PDSL_INLINE Real cos_turns(Real x) { return cospi(2 * x); }

/// Four doubles of a record, aligned for wide loads.
struct alignas(16) Plane {
  Real field[4];
};

/// A thread has no lanes among which to shuffle a table.
constexpr int longest_shuffled = 0;
template <int size>
PDSL_INLINE Real shuffle(const double* table, Int index) {
  return table[index];
}

/// An index in range passes unchanged. A GPU's integers have 32 bits, so this looks at the low half alone.
PDSL_INLINE Int at_most(Int index, Int last) {
  const auto low = static_cast<std::uint32_t>(index);
  return low < static_cast<std::uint32_t>(last) ? low : static_cast<std::uint32_t>(last);
}
/// Keeps the index that is the likeliest to be out of range, so that a loop needs one test at its end. A negative one
/// counts as huge.
PDSL_INLINE Int worse_index(Mask counts, Int index, Int worst) {
  return counts && as_bits(index) > as_bits(worst) ? index : worst;
}

// These read the low half of an offset.
PDSL_INLINE Real fetch_one(const double* values, Int offset) { return values[static_cast<std::uint32_t>(offset)]; }
PDSL_INLINE Plane fetch_two(const double* values, Int offset) {
  struct alignas(16) Two {
    Real first;
    Real second;
  };
  const Two two = *reinterpret_cast<const Two*>(values + static_cast<std::uint32_t>(offset));
  return {{two.first, two.second}};
}
PDSL_INLINE Plane fetch_four(const double* values, Int offset) {
  return *reinterpret_cast<const Plane*>(values + static_cast<std::uint32_t>(offset));
}

}  // namespace pdsl::kernel
