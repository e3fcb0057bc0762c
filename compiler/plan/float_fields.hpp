#pragma once
// The fields of a pack of floats, as a particle works them out for its own record.

#include "compiler/plan/plan.hpp"

namespace pdsl::plan {

/// A whole number that is clamped to this size is exact wherever it is an index, and still too large where it is none.
constexpr std::int64_t clamping_bound = std::int64_t{1} << 30;

/// Makes an i32 of an i64.
ir::Value part_of_integer(ir::Builder& b, ir::Value whole, WantedField::Part part);

/// Gives the period of a fixed point, as an f64.
ir::Value period_of(ir::Builder& b, const Plan& plan, const abi::FixedPoint& fixed_point);
/// Makes an i32 of an f64.
ir::Value fixed_coordinate(ir::Builder& b, const Plan& plan, const abi::FixedPoint& fixed_point, ir::Value coordinate);

}  // namespace pdsl::plan
