#pragma once

#include "compiler/ir/builder.hpp"
#include "compiler/lower/lower.hpp"

namespace pdsl::lower {

using abi::machine_type;
using abi::MachineType;
using ir::Builder;
using ir::Kernel;
using ir::no_value;
using ir::Op;
using ir::Value;
using ir::Values;
using verify::Node;

/// What all the kernels of a plan are built from and into.
struct Context {
  const verify::Program& source;
  const Constants& constants;
  plan::Plan& plan;
  std::int64_t spent = 0;     ///< This counts operations toward limits::expansion.
  std::int64_t requests = 0;  ///< This counts the places that ask for an event, with loops unrolled.
};

/// The verifier has -1 for the type of code that belongs to no particle.
inline std::optional<int> type_or_none(int type) { return type < 0 ? std::nullopt : std::optional(type); }

}  // namespace pdsl::lower
