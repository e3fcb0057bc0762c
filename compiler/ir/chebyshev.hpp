#pragma once

#include <functional>
#include <vector>

namespace pdsl::ir {

/// Gives a polynomial that matches a smooth function on [-1, 1] to a few ulp, lowest coefficient first. It is empty if
/// no short one does.
std::vector<double> fit_polynomial(const std::function<long double(long double)>& function);

}  // namespace pdsl::ir
