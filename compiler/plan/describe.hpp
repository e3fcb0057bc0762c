#pragma once

#include "compiler/plan/plan.hpp"

namespace pdsl::plan {

/// Writes a finished plan down for the runtime. Nothing else in the compiler makes an abi::Description.
abi::Description describe(const Plan& plan);

}  // namespace pdsl::plan
