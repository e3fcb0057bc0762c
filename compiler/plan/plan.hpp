#pragma once
// The plan: a model's kernels, and the steps that run them in order. It is the IR one level above a kernel's.
//
// The lowering makes a plan that has one kernel for each piece of the source. The passes in passes/ then add packs and
// fuse kernels, and know of a step only what effects.hpp says of it. Last, describe.cpp writes the plan down for the
// runtime. `pdslc --emit=plan` shows it.

#include "compiler/ir/geometry.hpp"
#include "compiler/ir/kernel.hpp"
#include "runtime-core/abi/description.hpp"

namespace pdsl::plan {

using abi::KernelId;
using abi::PackId;

struct RunKernel {
  KernelId kernel;
};

/// Makes packs readable, and then computes whole groups from them. The packs' publishers come just before it.
struct Exchange {
  std::vector<PackId> packs = {};
  std::vector<KernelId> group_kernels = {};
  std::vector<abi::QuantityRef> dead = {};  ///< Nothing reads these quantities before they are written again.
};

/// Reduces one component of a type's scratch column to a result.
struct Reduce {
  int type = 0;
  int component = 0;
  abi::Reducer reducer = abi::Reducer::sum;
  abi::MachineType value_type = abi::MachineType::f64;
  int result = 0;
};

/// Where a `call` stands: in which block of the simulation, in which filter of that, and which of its calls it is.
struct CallPlace {
  int block = 0;
  int filter = 0;
  int call = 0;
};

struct Call {
  int callback = 0;
  CallPlace place;
};

/// Runs a plan of its own, which reads some results and writes others.
struct TakeSurvey {
  abi::SurveyId survey;
  std::vector<int> inputs = {};
  std::vector<int> outputs = {};
};

using abi::CollectTally;
using abi::Constrain;
using abi::Convolve;
using abi::DeformBox;
using abi::EndOfStep;
using abi::SampleMesh;
using abi::SolveLongRange;
using abi::SpreadDensity;
using abi::SumEdges;
using abi::TakeDifferences;

using Step = std::variant<RunKernel, Exchange, Reduce, Call, CollectTally, DeformBox, TakeSurvey, EndOfStep,
                          TakeDifferences, Convolve, SpreadDensity, SampleMesh, SolveLongRange, Constrain, SumEdges>;
using Steps = std::vector<Step>;
using Schedule = abi::Schedule<Step>;
using Routine = abi::Routine<Step>;

/// Something that an interaction reads of another particle.
struct WantedField {
  /// The position is the one inside the box. It sorts first, and so comes first in a pack.
  enum class Kind { position, id, type, quantity };
  Kind kind = Kind::position;
  std::string quantity = {};
  int component = 0;
  abi::MachineType type = abi::MachineType::f64;
  /// In a pack of floats, a whole number is either two fields, or one that is clamped to fit.
  enum class Part { all, low_word, high_word, clamped };
  Part part = Part::all;
  auto operator<=>(const WantedField&) const = default;
};

struct Plan {
  abi::Precision precision = abi::Precision::all_double;
  abi::StateLayout state;  ///< Here the meshes are among the types too, after the others.
  abi::Storage storage;
  abi::ListNeeds lists;
  IdVector<KernelId, ir::Kernel> kernels;
  IdVector<abi::SiteId, abi::Site> sites;
  std::vector<WantedField> wanted_fields;  ///< A loop that has no pack yet names its fields by their index here.
  std::vector<std::string> callbacks;
  Schedule schedule;
  std::map<std::string, Routine> routines;
  std::set<int> needed_globals;
  abi::Provenance provenance;
  IdVector<abi::RequestListId, abi::RequestNeed> requests;
  IdVector<abi::LongRangeId, abi::LongRange> long_range;

  // These are the other parts of the module. See abi::Description.
  IdVector<abi::SurveyId, Plan> surveys;
  std::vector<Plan> later_stages;
  bool is_survey = false;

  /// The type must have a position.
  ir::Placement placement_of(int type) const {
    return {state.dimension, abi::column_of(state.types[type].position), storage.types[type].is_anchored};
  }

  /// Makes sure that a type's work column has the components before this one.
  void require_work(int type, int end) { storage.types[type].work = std::max(storage.types[type].work, end); }

  /// Adds a kernel, and gives the step that runs it.
  RunKernel add_kernel(ir::Kernel kernel) { return {kernels.add(std::move(kernel))}; }
};

/// Calls `visit` on every list of steps in a plan.
template <class Visit>
void for_each_step_list(Plan& plan, Visit visit) {
  for (auto& barrier : plan.schedule.barriers) visit(barrier.steps);
  for (auto* programs : {&plan.schedule.init, &plan.schedule.programs}) {
    for (abi::Program<Step>& program : *programs) {
      for (abi::ProgramEntry<Step>& entry : program) visit(entry.steps);
    }
  }
  for (abi::FusedLoop<Step>& loop : plan.schedule.fused_loops) {
    for (Steps* steps : {&loop.enter, &loop.body, &loop.leave}) visit(*steps);
  }
  for (auto& [key, routine] : plan.routines) visit(routine.steps);
}

/// Gives a plan and all its other parts, in the order in which a module has their kernels.
inline std::vector<const Plan*> parts_of(const Plan& plan) {
  std::vector<const Plan*> parts = {&plan};
  for (const Plan& survey : plan.surveys) append(parts, parts_of(survey));
  for (const Plan& stage : plan.later_stages) append(parts, parts_of(stage));
  return parts;
}

/// Throws InternalError unless every step can run where it stands. It takes kernels that have been optimised.
void check(const Plan& plan);

}  // namespace pdsl::plan
