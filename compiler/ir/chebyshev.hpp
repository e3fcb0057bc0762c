#pragma once

#include <functional>
#include <vector>

namespace pdsl::ir {

/// Gives a polynomial that matches a smooth function on [-1, 1] to about so many bits, lowest coefficient first. It is
/// empty if no short one does.
std::vector<double> fit_polynomial(const std::function<long double(long double)>& function, int bits);

}  // namespace pdsl::ir
