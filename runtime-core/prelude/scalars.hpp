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
PDSL_INLINE Int truncate(Real x) { return static_cast<Int>(x); }
PDSL_INLINE Bits wide_product(Bits x, Bits y) {
  return Bits{static_cast<std::uint32_t>(x)} * static_cast<std::uint32_t>(y);
}
PDSL_INLINE Real gather(const double* base, Int index) { return base[index]; }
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

PDSL_INLINE Plane fetch_four(const double* records, Int index) {
  return reinterpret_cast<const Plane*>(records)[static_cast<std::uint32_t>(index)];
}
PDSL_INLINE Plane fetch_four(const double* records, Real index) {
  return fetch_four(records, Int{static_cast<int>(index)});
}
PDSL_INLINE Plane fetch_two(const double* records, Int index) {
  struct alignas(16) Two {
    Real first, second;
  };
  const Two two = reinterpret_cast<const Two*>(records)[static_cast<std::uint32_t>(index)];
  return {{two.first, two.second}};
}

}  // namespace pdsl::kernel
