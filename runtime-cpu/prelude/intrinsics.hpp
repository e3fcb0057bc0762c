#pragma once
// Chooses how many doubles a vector holds, and includes the intrinsics for that width.

#if defined(__AVX512F__) && defined(__AVX512DQ__)
#define PDSL_WIDTH 8
#elif defined(__AVX2__) && defined(__FMA__)
#define PDSL_WIDTH 4
#else
#define PDSL_WIDTH 2
#endif

// GCC takes longer to read all of <immintrin.h> than to compile a small model. So the releases whose headers are known
// read only the parts that we use. Those parts insist on seeing the guard of the whole.
#if PDSL_WIDTH > 2 && !defined(__clang__) && __GNUC__ >= 12 && __GNUC__ <= 15 && !defined(_IMMINTRIN_H_INCLUDED)
#define _IMMINTRIN_H_INCLUDED
// Each of these needs those before it.
// clang-format off
#include <smmintrin.h>
#include <avxintrin.h>
#include <avx2intrin.h>
#include <fmaintrin.h>
#if PDSL_WIDTH == 8
#include <avx512fintrin.h>
#include <avx512dqintrin.h>
#endif
// clang-format on
#undef _IMMINTRIN_H_INCLUDED
#elif PDSL_WIDTH > 2
#include <immintrin.h>
#endif
