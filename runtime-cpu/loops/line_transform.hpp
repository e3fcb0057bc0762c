#pragma once
// The complex Fourier transform of one length, for as many lines at once as a vector has lanes.
//
// It is Stockham's form of the fast transform. Each pass splits every sequence into `radix` shorter ones, and writes
// them to a second array in such an order that the modes come out sorted.

#include <cmath>
#include <cstdint>
#include <numbers>
#include <vector>

namespace pdsl::runtime::PDSL_INSTRUCTIONS {

template <class Real>
struct Lanes {
  static constexpr int count = PDSL_SLICE_WIDTH * sizeof(double) / sizeof(Real);
  // NOLINTNEXTLINE(modernize-use-using): GCC drops the attributes of an alias whose size depends on a parameter.
  typedef Real Vector __attribute__((vector_size(count * sizeof(Real))));
};

template <class Real>
class LineTransform {
 public:
  using Vector = typename Lanes<Real>::Vector;

  // Nothing that other files have too may be left out of line. See loops.hpp.
  __attribute__((flatten, noinline)) LineTransform(std::int64_t length, bool is_backward)
      : length_(length), sign_(is_backward ? 1 : -1), roots_(length), values_(length), spare_(length) {
    for (std::int64_t power = 0; power < length; ++power) {
      const double angle = 2 * std::numbers::pi * static_cast<double>(power) / static_cast<double>(length);
      roots_[power] = {static_cast<Real>(std::cos(angle)), sign_ * static_cast<Real>(std::sin(angle))};
    }
  }
  LineTransform(const LineTransform&) = delete;
  LineTransform& operator=(const LineTransform&) = delete;
  __attribute__((flatten, noinline)) ~LineTransform() = default;

  void set(std::int64_t at, Vector real, Vector imaginary) { values_[at] = {real, imaginary}; }
  Vector real(std::int64_t at) const { return values_[at].real; }
  Vector imaginary(std::int64_t at) const { return values_[at].imaginary; }

  /// Replaces the values by their transform, which is not normalised.
  void run() {
    for (std::int64_t sequences = 1; sequences < length_;) {
      const std::int64_t radix = radix_for(length_ / sequences);
      split(sequences, radix);
      values_.swap(spare_);
      sequences *= radix;
    }
  }

 private:
  struct Root {
    Real cosine;
    Real sine;
  };
  struct Complex {
    Vector real;
    Vector imaginary;

    Complex operator+(const Complex& other) const { return {real + other.real, imaginary + other.imaginary}; }
    Complex operator-(const Complex& other) const { return {real - other.real, imaginary - other.imaginary}; }
    Complex operator*(Real factor) const { return {real * factor, imaginary * factor}; }
    Complex operator*(Root root) const { return *this * root.cosine + times_i() * root.sine; }
    Complex times_i() const { return {-imaginary, real}; }
  };

  /// One small transform of a pass. Its k-th result is turned by the root of the power `k * turn`.
  struct Butterfly {
    const Complex* inputs;
    std::int64_t input_stride;
    Complex* outputs;
    std::int64_t output_stride;
    const Root* roots;
    std::int64_t turn;

    const Complex& input(std::int64_t k) const { return inputs[k * input_stride]; }
    void give(std::int64_t k, const Complex& result) const {
      outputs[k * output_stride] = k == 0 ? result : result * roots[k * turn];
    }
  };

  /// Gives 4 if that divides the length, and else its least prime factor.
  static std::int64_t radix_for(std::int64_t length) {
    if (length % 4 == 0) return 4;
    std::int64_t factor = 2;
    while (length % factor != 0) ++factor;
    return factor;
  }

  /// The sequences are interleaved, both before and after.
  void split(std::int64_t sequences, std::int64_t radix) {
    const std::int64_t part = length_ / radix;
    for (std::int64_t start = 0; start < part; start += sequences) {
      for (std::int64_t sequence = 0; sequence < sequences; ++sequence) {
        const Butterfly butterfly = {.inputs = &values_[start + sequence],
                                     .input_stride = part,
                                     .outputs = &spare_[radix * start + sequence],
                                     .output_stride = sequences,
                                     .roots = roots_.data(),
                                     .turn = start};
        if (radix == 4) {
          transform_four(butterfly);
        } else if (radix == 2) {
          transform_two(butterfly);
        } else {
          transform_odd(butterfly, radix);
        }
      }
    }
  }

  static void transform_two(const Butterfly& butterfly) {
    butterfly.give(0, butterfly.input(0) + butterfly.input(1));
    butterfly.give(1, butterfly.input(0) - butterfly.input(1));
  }

  void transform_four(const Butterfly& butterfly) const {
    const Complex even_sum = butterfly.input(0) + butterfly.input(2);
    const Complex even_difference = butterfly.input(0) - butterfly.input(2);
    const Complex odd_sum = butterfly.input(1) + butterfly.input(3);
    const Complex odd_difference = (butterfly.input(1) - butterfly.input(3)).times_i() * sign_;
    butterfly.give(0, even_sum + odd_sum);
    butterfly.give(1, even_difference + odd_difference);
    butterfly.give(2, even_sum - odd_sum);
    butterfly.give(3, even_difference - odd_difference);
  }

  /// The results k and radix - k have the same cosines and opposite sines, so they are found together.
  void transform_odd(const Butterfly& butterfly, std::int64_t radix) const {
    Complex total = butterfly.input(0);
    for (std::int64_t at = 1; at < radix; ++at) total = total + butterfly.input(at);
    butterfly.give(0, total);
    for (std::int64_t k = 1; 2 * k < radix; ++k) {
      Complex with_cosines = butterfly.input(0);
      Complex with_sines = {};
      std::int64_t power = 0;
      for (std::int64_t at = 1; 2 * at < radix; ++at) {
        power += k * butterfly.input_stride;
        if (power >= length_) power -= length_;
        with_cosines = with_cosines + (butterfly.input(at) + butterfly.input(radix - at)) * roots_[power].cosine;
        with_sines = with_sines + (butterfly.input(at) - butterfly.input(radix - at)) * roots_[power].sine;
      }
      butterfly.give(k, with_cosines + with_sines.times_i());
      butterfly.give(radix - k, with_cosines - with_sines.times_i());
    }
  }

  std::int64_t length_;
  Real sign_;                ///< This is the sign of the exponent.
  std::vector<Root> roots_;  ///< These are the powers of the root of unity of this length and direction.
  std::vector<Complex> values_;
  std::vector<Complex> spare_;
};

}  // namespace pdsl::runtime::PDSL_INSTRUCTIONS
