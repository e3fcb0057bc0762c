#pragma once
// What a plan of cuFFT or hipFFT computes, in plain loops. The emulator's and the PTX runner's stand-ins both use it.

#include <algorithm>
#include <cmath>
#include <complex>
#include <limits>
#include <vector>

namespace pdsl::emulator {

/// The transform of one line, by Cooley and Tukey's recursion. It shares no code with the CPU's.
template <class Real>
class PlainTransform {
 public:
  using Complex = std::complex<Real>;

  PlainTransform(std::size_t length, bool is_backward) : parts_(length) {
    const double turn = (is_backward ? 2 : -2) * std::acos(-1.0) / static_cast<double>(length);
    for (std::size_t at = 0; at < length; ++at) roots_.emplace_back(std::polar(1.0, turn * static_cast<double>(at)));
  }

  void run(const Complex* input, std::size_t stride, Complex* output) { run(input, stride, output, roots_.size()); }

 private:
  void run(const Complex* input, std::size_t stride, Complex* output, std::size_t length) {
    output[0] = input[0];
    if (length == 1) return;
    std::size_t radix = 2;
    while (length % radix != 0) ++radix;
    const std::size_t shorter = length / radix;
    for (std::size_t part = 0; part < radix; ++part) {
      run(input + part * stride, radix * stride, output + part * shorter, shorter);
    }
    std::copy_n(output, length, parts_.begin());
    for (std::size_t mode = 0; mode < length; ++mode) {
      output[mode] = parts_[mode % shorter];
      for (std::size_t part = 1; part < radix; ++part) {
        const Complex root = roots_[part * mode % length * (roots_.size() / length)];
        output[mode] += root * parts_[part * shorter + mode % shorter];
      }
    }
  }

  std::vector<Complex> roots_;
  std::vector<Complex> parts_;  ///< These are the transforms of the shorter lines, while they are being joined.
};

/// This has the arguments of `PlanMany`, for one or two axes. Input and output have the same layout.
struct FftPlan {
  std::size_t rows;
  std::size_t length;
  std::size_t stride;
  std::size_t distance;  ///< This is zero if the transforms follow one another with no gaps.
  int type;
  std::size_t batch;

  static FftPlan of(int rank, const int* sizes, const int* layout, int stride, int distance, int type, int batch) {
    const auto size = [](int number) { return static_cast<std::size_t>(number); };
    return {size(rank == 2 ? sizes[0] : 1),
            size(sizes[rank - 1]),
            size(layout != nullptr ? stride : 1),
            size(layout != nullptr ? distance : 0),
            type,
            size(batch)};
  }

  // The hexadecimal digits of a type tell these.
  bool is_double() const { return type >> 4 == 6; }
  bool has_real_input() const { return (type & 15) == 0xa; }
  bool has_real_output() const { return (type & 15) == 0xc; }

  std::size_t modes_in_row() const { return has_real_input() || has_real_output() ? length / 2 + 1 : length; }
  std::size_t place(std::size_t member, std::size_t row, std::size_t column, std::size_t width) const {
    return member * (distance > 0 ? distance : rows * width) + (row * width + column) * stride;
  }
  std::size_t bytes(bool is_real) const {
    const std::size_t width = is_real ? length : modes_in_row();
    return (place(batch - 1, rows - 1, width - 1, width) + 1) * (is_real ? 4 : 8) * (is_double() ? 2 : 1);
  }

  void run(void* input, void* output, bool is_backward) const {
    is_double() ? run_as<double>(input, output, is_backward) : run_as<float>(input, output, is_backward);
  }

 private:
  template <class Real>
  void run_as(void* input, void* output, bool is_backward) const {
    using Complex = std::complex<Real>;
    PlainTransform<Real> along_rows(length, is_backward);
    PlainTransform<Real> along_columns(rows, is_backward);
    const std::size_t width = modes_in_row();
    std::vector<Complex> values(rows * length);
    std::vector<Complex> between(rows * length);
    for (std::size_t member = 0; member < batch; ++member) {
      for (std::size_t at = 0; at < values.size(); ++at) {
        const std::size_t row = at / length;
        const std::size_t column = at % length;
        if (has_real_input()) {
          values[at] = static_cast<Real*>(input)[place(member, row, column, length)];
        } else if (column < width) {
          values[at] = static_cast<Complex*>(input)[place(member, row, column, width)];
        } else {
          const std::size_t mirror = place(member, (rows - row) % rows, length - column, width);
          values[at] = std::conj(static_cast<Complex*>(input)[mirror]);
        }
      }
      for (std::size_t row = 0; row < rows; ++row) along_rows.run(&values[row * length], 1, &between[row * length]);
      for (std::size_t column = 0; column < length; ++column) {
        along_columns.run(&between[column], length, &values[column * rows]);
      }
      for (std::size_t at = 0; at < values.size(); ++at) {
        const std::size_t row = at % rows;
        const std::size_t column = at / rows;
        if (has_real_output()) {
          static_cast<Real*>(output)[place(member, row, column, length)] = values[at].real();
        } else if (column < width) {
          static_cast<Complex*>(output)[place(member, row, column, width)] = values[at];
        }
      }
    }
    // The vendors say that such a transform may overwrite its input.
    if (has_real_output()) {
      std::fill_n(static_cast<Real*>(input), bytes(false) / sizeof(Real), std::numeric_limits<Real>::quiet_NaN());
    }
  }
};

}  // namespace pdsl::emulator
