#pragma once

#include "compiler/ir/kernel.hpp"

namespace pdsl::ir {

/// Says whether `expression` is sure to be zero wherever `variable` equals `point`, which is an earlier value. The
/// proof multiplies out sums and products, so `false` only means that it found none.
bool vanishes_at(const Kernel& kernel, Value expression, Value variable, Value point);

}  // namespace pdsl::ir
