#pragma once
// What a CPU module tells the runtime about itself.

#include "runtime-core/abi/kernel.hpp"
#include "runtime-cpu/prelude/vectors.hpp"

namespace pdsl::kernel {

/// A kernel takes at most this many rows of neighbours at once. AVX-512 has twice the registers for them, and in float
/// a register holds two.
#ifdef PDSL_HAS_VALUES32
constexpr int rows_in_bundle = 4;
#else
constexpr int rows_in_bundle = width == 8 ? 4 : 2;
#endif
/// A lane has this many whole groups in a slice, so that their slow operations can overlap.
constexpr int rows_of_whole_groups = 8;
constexpr abi::ListLayout list_layout = {width, abi::plane_width, rows_in_bundle, rows_of_whole_groups};

/// The runtime looks for these in the processor before it runs any of this.
constexpr char instructions[] =
    ""
#ifdef __AVX__
    "avx "
#endif
#ifdef __AVX2__
    "avx2 "
#endif
#ifdef __FMA__
    "fma "
#endif
#ifdef __BMI2__
    "bmi2 "
#endif
#ifdef __AVX512F__
    "avx512f "
#endif
#ifdef __AVX512DQ__
    "avx512dq "
#endif
#ifdef __AVX512VL__
    "avx512vl "
#endif
#ifdef __AVX512BW__
    "avx512bw "
#endif
#ifdef __AVX512VBMI__
    "avx512vbmi "
#endif
#ifdef __AVX512VBMI2__
    "avx512vbmi2 "
#endif
#ifdef __FMA4__
    "fma4 "
#endif
    ;

}  // namespace pdsl::kernel
