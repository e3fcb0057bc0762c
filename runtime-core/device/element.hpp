#pragma once
// What the code for one element of a job may use. This folder is C++17, since nvcc and hipcc compile it too.

#include <cmath>
#include <cstdint>

#include "runtime-core/abi/errors.hpp"
#include "runtime-core/abi/kernel.hpp"

#if defined(__CUDACC__) || defined(__HIPCC__)
#define PDSL_ELEMENT __host__ __device__ inline __attribute__((always_inline))
#else
#define PDSL_ELEMENT inline __attribute__((always_inline))
#endif

namespace pdsl::runtime {

using Word = std::uint64_t;
using Index = std::uint32_t;

/// An entry of a list is the number of a record times this, which is where the record starts in its plane.
constexpr int entry_scale = abi::plane_width;
/// This many records have entries that fit an Index.
constexpr std::int64_t most_records = (std::int64_t{1} << 30) - 1;

template <class Value>
PDSL_ELEMENT Value lesser(Value x, Value y) {
  return x < y ? x : y;
}
template <class Value>
PDSL_ELEMENT Value greater(Value x, Value y) {
  return x > y ? x : y;
}

/// Converts a whole number below 2^51 in size. Unlike a cast, this can be vectorised with AVX2.
PDSL_ELEMENT std::int64_t as_integer(double whole) {
  const double shifted = whole + 0x1.8p52;
  std::int64_t bits = 0;
  __builtin_memcpy(&bits, &shifted, sizeof bits);
  return bits - 0x4338000000000000;
}

/// Gives one of 2^bits buckets. This is Fibonacci hashing, which spreads a run of ids evenly.
PDSL_ELEMENT Word bucket_of(Word id, int bits) { return id * 0x9E3779B97F4A7C15 >> (64 - bits); }

/// Finds by bisection the first of `count` places at which a condition holds, or else `count`.
/// The condition must hold at all later places too.
template <class Holds>
PDSL_ELEMENT std::int64_t first_where(std::int64_t count, Holds holds) {
  std::int64_t low = 0;
  for (std::int64_t high = count; low < high;) {
    const std::int64_t middle = (low + high) / 2;
    if (holds(middle)) {
      high = middle;
    } else {
      low = middle + 1;
    }
  }
  return low;
}

/// Points as one array for each axis.
struct Points {
  double* data;
  std::int64_t pitch;
  PDSL_ELEMENT double& operator()(int axis, std::int64_t point) const { return data[axis * pitch + point]; }
  Points from(std::int64_t first) const { return {data + first, pitch}; }
};

}  // namespace pdsl::runtime
