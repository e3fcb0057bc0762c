#pragma once
// Square matrices of f64, with their elements in row-major order.

#include "compiler/ir/builder.hpp"

namespace pdsl::ir {

Value determinant(Builder& b, const Values& matrix, int side);

/// A singular matrix gives what a division by zero gives.
Values inverse(Builder& b, const Values& matrix, int side);

}  // namespace pdsl::ir
