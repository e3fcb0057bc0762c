#pragma once
// Operations of generated code that are the same on every target. The target's own prelude comes first, and says what
// a Real, an Int, a Bits and a Mask are. Where it does not, they are scalars.

#include "runtime-core/abi/kernel.hpp"
#ifndef PDSL_HAS_VALUES
#include "runtime-core/prelude/scalars.hpp"
#endif

namespace pdsl::kernel {

PDSL_INLINE Int wrapping_add(Int x, Int y) { return as_int(as_bits(x) + as_bits(y)); }
PDSL_INLINE Int wrapping_multiply(Int x, Int y) { return as_int(as_bits(x) * as_bits(y)); }
PDSL_INLINE Int wrapping_negate(Int x) { return as_int(bits(0) - as_bits(x)); }
PDSL_INLINE Int abs(Int x) { return select(x < integer(0), wrapping_negate(x), x); }
PDSL_INLINE Mask is_outside(Int index, Int length) { return as_bits(index) >= as_bits(length); }

/// Gives a divisor that cannot trap. A division by zero has a check of its own.
PDSL_INLINE Int harmless(Int y) { return select((y == integer(0)) | (y == integer(-1)), integer(1), y); }
PDSL_INLINE Int quotient(Int x, Int y) { return select(y == integer(-1), wrapping_negate(x), x / harmless(y)); }
PDSL_INLINE Int remainder(Int x, Int y) { return x % harmless(y); }

// A Number has 64 bits or 32. A module that has the latter pastes them before this file.

template <class Number>
PDSL_INLINE Number inverse_length(Number square) {
  return select(square == Number{}, Number{}, inverse_sqrt(square));
}

// These get a root and its inverse from one slow operation. Where that is the root, the division can wait until it is
// needed.
template <class Number>
PDSL_INLINE Number either_root(Number square) {
  return inverts_roots_quickly ? inverse_sqrt(square) : sqrt(square);
}
template <class Number>
PDSL_INLINE Number inverse_from(Number either) {
  return inverts_roots_quickly ? either : reciprocal(either);
}
template <class Number>
PDSL_INLINE Number root_from(Number square, Number either) {
  return inverts_roots_quickly ? select(square == Number{}, Number{}, square * either) : either;
}

/// Takes back into [-1, 1] what is outside by rounding alone.
PDSL_INLINE Real clamp_rounding(Real x) {
  return select((abs(x) > real(1)) & (abs(x) <= real(1 + 1e-12)), select(x > real(0), real(1), real(-1)), x);
}

PDSL_INLINE Mask has_minus(Real x) { return as_int(x) < integer(0); }
template <class Number>
PDSL_INLINE auto is_nan(Number x) {
  return x != x;  // NOLINT(misc-redundant-expression)
}

// Unlike the hardware's, these keep a NaN.
template <class Number>
PDSL_INLINE Number least(Number x, Number y) {
  return select((x < y) | is_nan(x), x, y);
}
template <class Number>
PDSL_INLINE Number greatest(Number x, Number y) {
  return select((x > y) | is_nan(x), x, y);
}

template <class Element, int size>
struct Parts {
  Element part[size];
};
using Draw = Parts<Int, 2>;
template <int dimension>
using Vector = Parts<Real, dimension>;

/// This is SplitMix64's finaliser: a bijection that spreads every bit over all the others.
template <class Word>
PDSL_INLINE Word scramble(Word x) {
  x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9;
  x = (x ^ (x >> 27)) * 0x94D049BB133111EB;
  return x ^ (x >> 31);
}

PDSL_INLINE Int mix(Int earlier, Int id) {
  return as_int(scramble(as_bits(earlier) + 0x9E3779B97F4A7C15) + as_bits(id));
}

/// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011), with each 32-bit word in the low half of a 64-bit one.
class Philox {
 public:
  PDSL_INLINE Philox(std::uint64_t key, std::uint64_t salt) : salt_(bits(salt)) {
    for (std::uint64_t round = 0; round < rounds; ++round) {
      keys_[round][0] = bits(key + round * 0x9E3779B9);
      keys_[round][1] = bits((key >> 32) + round * 0xBB67AE85);
    }
  }

  /// A draw on its way through the rounds.
  struct Counter {
    const Philox* generator;
    Bits word[4];

    PDSL_INLINE Draw draw() const {
      return {{as_int((word[0] & 0xFFFFFFFF) | (word[1] << 32)), as_int((word[2] & 0xFFFFFFFF) | (word[3] << 32))}};
    }
  };

  PDSL_INLINE Counter counter(Int first, Int second) const {
    return {this, {as_bits(first), as_bits(first) >> 32, as_bits(second) ^ salt_, (as_bits(second) ^ salt_) >> 32}};
  }

  /// One draw is a single chain of operations, which leaves a CPU waiting. So several go through each round together.
  template <int count>
  static PDSL_INLINE void run_rounds(Counter (&counters)[count]) {
    PDSL_UNROLL
    for (std::uint64_t round = 0; round < rounds; ++round) {
      PDSL_UNROLL
      for (auto& [generator, word] : counters) {
        const Bits low = wide_product(word[0], bits(0xD2511F53));
        const Bits high = wide_product(word[2], bits(0xCD9E8D57));
        word[0] = (high >> 32) ^ word[1] ^ generator->keys_[round][0];
        word[1] = high;
        word[2] = (low >> 32) ^ word[3] ^ generator->keys_[round][1];
        word[3] = low;
      }
    }
  }

  PDSL_INLINE Draw operator()(Int first, Int second) const {
    Counter one[] = {counter(first, second)};
    run_rounds(one);
    return one[0].draw();
  }

 private:
  static constexpr std::uint64_t rounds = 10;
  Bits keys_[rounds][2];
  Bits salt_;
};

/// Makes the generator of one place in one step. Its counter is left for two whole ids, so no two steps share a key.
PDSL_INLINE Philox generator(const abi::Launch& launch, std::uint64_t place, Int step) {
  const std::uint64_t stream = scramble(scramble(launch.seed) ^ place);
  return {scramble(stream + static_cast<std::uint64_t>(first_lane(step))), stream};
}

/// In a loop that is not unrolled, a draw's place follows from the turn. It is the same in all lanes.
PDSL_INLINE Int extend_place(Int place, Int branch) {
  Bits mixed = (as_bits(place) ^ (as_bits(place) >> 29)) * 0xBF58476D1CE4E5B9 + as_bits(branch) + 0x9E3779B97F4A7C15;
  mixed = (mixed ^ (mixed >> 32)) * 0x94D049BB133111EB;
  return as_int(mixed ^ (mixed >> 31));
}
PDSL_INLINE Draw draw_at(const abi::Launch& launch, Int first, Int second, Int step, Int place) {
  return generator(launch, static_cast<std::uint64_t>(first_lane(place)), step)(first, second);
}

PDSL_INLINE Real unit(Int word) { return as_real((as_bits(word) >> 12) | 0x3FF0000000000000) - real(1); }

/// Walks across the faces of the Voronoi cell until `separation - shift` is inside it.
template <int dimension>
PDSL_COLD Vector<dimension> refine_shift(const abi::Geometry& box, Vector<dimension> separation,
                                         Vector<dimension> shift) {
  // A reduced basis needs two or three rounds. The limit is for numbers that are too large to be exact.
  constexpr int most_rounds = 64;
  bool moved = true;
  for (int round = 0; moved && round < most_rounds; ++round) {
    moved = false;
    for (const double* facet = box.facets; facet < box.facets + std::int64_t{box.facet_count} * dimension;
         facet += dimension) {
      Real along = real(0);
      double square = 0;
      for (int axis = 0; axis < dimension; ++axis) {
        along = along + (separation.part[axis] - shift.part[axis]) * facet[axis];
        square += facet[axis] * facet[axis];
      }
      const Mask beyond = abs(along) > real(0.5 * square * (1 + 1e-14));
      if (!any(beyond)) continue;
      const Real steps = select(beyond, nearest_whole(along / square), real(0));
      for (int axis = 0; axis < dimension; ++axis) shift.part[axis] = shift.part[axis] + steps * facet[axis];
      moved = true;
    }
  }
  return shift;
}

/// Gives the lattice vector nearest to a separation.
template <int dimension>
PDSL_INLINE Vector<dimension> image_shift(const abi::Geometry& box, Vector<dimension> separation) {
  Vector<dimension> shift{};
  if (box.periodic == 0) return shift;
  if (box.facet_count == 0) {
    PDSL_UNROLL
    for (int axis = 0; axis < dimension; ++axis) {
      shift.part[axis] = nearest_whole(separation.part[axis] * box.dual[axis][axis]) * box.basis[axis][axis];
    }
    return shift;
  }
  PDSL_UNROLL
  for (int edge = 0; edge < dimension; ++edge) {
    Real cells = real(0);
    PDSL_UNROLL
    for (int axis = 0; axis < dimension; ++axis) cells = fma(separation.part[axis], real(box.dual[edge][axis]), cells);
    PDSL_UNROLL
    for (int axis = 0; axis < dimension; ++axis) {
      shift.part[axis] = fma(nearest_whole(cells), real(box.basis[edge][axis]), shift.part[axis]);
    }
  }
  Real square = real(0);
  PDSL_UNROLL
  for (int axis = 0; axis < dimension; ++axis) {
    square = fma(separation.part[axis] - shift.part[axis], separation.part[axis] - shift.part[axis], square);
  }
  return any(square > real(box.safe_squared)) ? refine_shift(box, separation, shift) : shift;
}

/// Gives the lattice vector that takes an anchor out of the primary cell, as the strain has made it. The runtime's
/// `Place` counts the cells by the same operations, so that both see a point on a face on the same side of it.
template <int dimension>
PDSL_INLINE Vector<dimension> cell_shift(const abi::Geometry& box, Vector<dimension> point) {
  const abi::Strain& strain = box.strain;
  Vector<dimension> shift{};
  if ((box.facet_count | strain.is_there) == 0) {
    PDSL_UNROLL
    for (int axis = 0; axis < dimension; ++axis) {
      shift.part[axis] = floor((point.part[axis] - box.origin[axis]) * box.dual[axis][axis]) * box.basis[axis][axis];
    }
    return shift;
  }
  PDSL_UNROLL
  for (int edge = 0; edge < dimension; ++edge) {
    Real cells = real(0);
    PDSL_UNROLL
    for (int axis = 0; axis < dimension; ++axis) {
      cells = cells + (point.part[axis] - strain.origin[axis]) * strain.dual[edge][axis];
    }
    PDSL_UNROLL
    for (int axis = 0; axis < dimension; ++axis) {
      shift.part[axis] = fma(floor(cells), real(strain.basis[edge][axis]), shift.part[axis]);
    }
  }
  return shift;
}

/// Takes a position back into the box of the anchors.
template <int dimension>
PDSL_INLINE Vector<dimension> unstrained(const abi::Geometry& box, Vector<dimension> point) {
  if (box.strain.is_there == 0) return point;
  Vector<dimension> back;
  PDSL_UNROLL
  for (int row = 0; row < dimension; ++row) {
    back.part[row] = real(box.strain.origin[row]);
    PDSL_UNROLL
    for (int axis = 0; axis < dimension; ++axis) {
      back.part[row] = fma(point.part[axis] - box.origin[axis], real(box.strain.undo[row][axis]), back.part[row]);
    }
  }
  return back;
}

/// The nearest of the rows so far. Of two that are equally near, that is the one with the lower id.
struct Nearest {
  Real square = as_real(bits(0x7FF0000000000000));
  Int id = as_int(bits(0x8000000000000000));

  /// Says whether a row is the nearest from now on. One that is infinitely far never is.
  PDSL_INLINE Mask take(Mask counts, Real other_square, Int other_id) {
    const Mask is_nearer = counts & ((other_square < square) | ((other_square == square) & (other_id < id)));
    square = select(is_nearer, other_square, square);
    id = select(is_nearer, other_id, id);
    return is_nearer;
  }
};

PDSL_INLINE Real box_value(const abi::Launch& launch, int index) {
  return real(reinterpret_cast<const double*>(launch.geometry)[index]);
}

}  // namespace pdsl::kernel
