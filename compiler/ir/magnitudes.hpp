#pragma once
// How large a kernel's numbers usually are. A float ends near 1e38 and 1e-38, which a model in SI units soon passes.
// These estimates choose the scales that keep a pair loop inside that range, and find where it leaves it all the same.

#include <functional>

#include "compiler/ir/kernel.hpp"

namespace pdsl::ir {

/// A magnitude is the binary logarithm of a number's usual size. That of zero is minus infinity.
double magnitude_of(double number);

/// Gives the magnitude of a value that is known from outside the kernel, such as a separation or a quantity.
using KnownMagnitudes = std::function<std::optional<double>(Value)>;

/// Gives a magnitude for each value. An input that is not known counts as being near 1.
std::vector<double> estimate_magnitudes(const Kernel& kernel, const KnownMagnitudes& known);

/// A number that a float cannot hold, and on which a result depends.
struct OutOfRange {
  LoopId loop;
  Value value;
  double magnitude;
};

/// A number that is too small does no harm if it only joins a far larger one.
std::optional<OutOfRange> find_out_of_range(const Kernel& kernel, const std::vector<double>& magnitudes);

/// Says whether a coefficient may be taken out of a product. If it is far from 1, the rest is far from it too, and
/// might leave the range of f64.
bool is_moderate(double number);

}  // namespace pdsl::ir
