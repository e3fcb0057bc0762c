#pragma once
// From a verified program to a plan that is ready to print for any target.

#include <functional>

#include "compiler/ir/optimise.hpp"
#include "compiler/plan/plan.hpp"
#include "compiler/verify/verify.hpp"

namespace pdsl::lower {

using verify::Constants;

/// How kernels are to compute. Either of these changes how results round.
struct Arithmetic {
  ir::Tradeoffs tradeoffs = {};
  abi::Precision precision = abi::Precision::all_double;
};

/// What a plan is to hold.
struct Request {
  std::optional<int> simulation = {};
  /// With no simulation to run, there is still the code of every interaction to read and to compile.
  bool has_every_update = false;
  std::map<std::string, std::pair<verify::Query, verify::Node>> queries = {};  ///< Each becomes a routine.
  Arithmetic arithmetic = {};
  /// With these the plan's `init` is one joint update of their targets, which asks for no events.
  std::vector<verify::Selection> updates = {};
  /// With this pair interaction, the plan has one survey, which lists its pairs.
  std::optional<int> pairs = {};
};

/// Is shown the text of a kernel or of the plan after each pass, with the name of that pass.
using Trace = std::function<void(std::string_view pass, const std::string& text)>;

/// Here the meshes are apart from the types, as the runtime has them.
abi::StateLayout state_layout(const verify::Program& source);

/// Makes a plan with one kernel for each segment of a filter and each part of an update, and optimises nothing.
plan::Plan build_plan(const verify::Program& source, const Constants& constants, const Request& request);

/// Builds a plan, and runs the passes that settle how it rounds.
plan::Plan plan_arithmetic(const verify::Program& source, const Constants& constants, const Request& request,
                           const Trace& trace = {});

/// Builds a plan, and runs all the passes on it. All three throw LocatedError.
plan::Plan make_plan(const verify::Program& source, const Constants& constants, const Request& request,
                     const Trace& trace = {});

}  // namespace pdsl::lower
