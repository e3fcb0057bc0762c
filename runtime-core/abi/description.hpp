#pragma once
// All that the runtime knows of a model: its state, its kernels, and the order to run them in.
//
// A module carries this as JSON. The compiler works on a plan of its own, and makes a description of that last of all,
// in compiler/plan/describe.cpp.

#include <map>
#include <set>

#include "runtime-core/abi/bindings.hpp"
#include "runtime-core/abi/events.hpp"
#include "runtime-core/abi/list_needs.hpp"
#include "runtime-core/abi/schedule.hpp"
#include "runtime-core/abi/solvers.hpp"

namespace pdsl::abi {

/// The kernel runs once.
struct Once {
  static constexpr std::string_view tag = "once";
};

/// The kernel has a lane for each particle of a type.
struct EachParticle {
  static constexpr std::string_view tag = "each particle";
  int type = 0;
};

/// The kernel's lanes divide the groups of an update among them.
struct EachGroup {
  static constexpr std::string_view tag = "each group";
  GroupUpdateId update;
};

struct Kernel {
  std::string label;  ///< The profile shows this, so it has the user's own names.
  std::variant<Once, EachParticle, EachGroup> lanes;
  std::vector<Binding> bindings;
  int slice_cost = 0;  ///< A slice takes roughly this many cycles outside its loops.
  /// If each lane is a particle with loops of its own, a device may divide those among several threads.
  bool has_particle_loops = false;
};

/// A place in a kernel that can fault. A message is the headline, the step and the particle, and then the excerpt.
struct Site {
  std::string headline;
  std::string excerpt;
  std::optional<int> type = {};  ///< The code belongs to a particle of this type, or else to none.
  bool is_position = false;      ///< This is set where the fault is a position that is not finite.
  int step_offset = 0;           ///< This is 1 in code that belongs to the time step after the one that launched it.
  std::optional<int> rods = {};  ///< With this, the fault is a cluster of this interaction's constraints.
  bool operator==(const Site&) const = default;
};

struct RunKernel {
  static constexpr std::string_view tag = "run";
  KernelId kernel;
};

/// Makes packs readable that have just been published. This is the one step at which lists are rebuilt.
struct Exchange {
  static constexpr std::string_view tag = "exchange";
  std::vector<PackId> packs;
  std::vector<QuantityRef> dead = {};  ///< A sort at this step need not move these quantities.
};

/// Reduces one component of a type's scratch column to a result.
struct Reduce {
  static constexpr std::string_view tag = "reduce";
  int type = 0;
  int component = 0;
  Reducer reducer = Reducer::sum;
  MachineType value_type = MachineType::f64;
  int result = 0;
};

/// Calls the host.
struct Call {
  static constexpr std::string_view tag = "call";
  int callback = 0;
};

/// Adds up the copies of a histogram's bins, leaves them in the results as whole numbers, and clears them.
struct CollectTally {
  static constexpr std::string_view tag = "collect tally";
  int first_bin = 0;
  int bins = 0;
  int first_result = 0;
};

/// Maps the edges of the box. The kernels that map the positions follow it.
struct DeformBox {
  static constexpr std::string_view tag = "deform box";
  int slot = 0;  ///< This global says whether to do anything, and the matrix follows it row by row.
  SiteId site;   ///< A box that is flat or not finite faults here.
};

/// Reduces over the pairs or the groups of an interaction. It takes its inputs from the results, and leaves its own.
struct TakeSurvey {
  static constexpr std::string_view tag = "survey";
  SurveyId survey;
};

/// Settles the events that the kernels of a time step have asked for. Only a step that can ask has this, as its last.
struct EndOfStep {
  static constexpr std::string_view tag = "end of step";
};

/// Adds up what the edges of a neighborhood have left for each neighbour, into the first components of its work column.
struct SumEdges {
  static constexpr std::string_view tag = "sum edges";
  int interaction = 0;
  int fields = 0;
};

using PlanStep =
    std::variant<RunKernel, Exchange, Reduce, Call, CollectTally, DeformBox, TakeSurvey, EndOfStep, TakeDifferences,
                 Convolve, SpreadDensity, SampleMesh, SolveLongRange, Constrain, SumEdges>;
using PlanSteps = std::vector<PlanStep>;

/// What a module was compiled from.
struct Provenance {
  std::vector<std::pair<std::string, std::string>> sources;  ///< These are names and texts. The model comes first.
  std::string simulation;
  std::map<std::string, Words> folded;  ///< The values of these globals are part of the code.
  /// Where stages change some of those, this has the values that all had before the first stage.
  std::map<std::string, Words> before_stages;
};

struct Description {
  StateLayout state;
  Storage storage;
  ListNeeds lists;
  IdVector<KernelId, Kernel> kernels;
  IdVector<SiteId, Site> sites;
  std::vector<std::string> callbacks;
  Schedule<PlanStep> schedule;
  std::map<std::string, Routine<PlanStep>> routines;
  std::set<int> needed_globals;  ///< Kernels read these, so they must have values.
  Provenance provenance;
  IdVector<RequestListId, RequestNeed> requests;
  IdVector<LongRangeId, LongRange> long_range;

  // A module may have several parts, each with a description of its own. They share nothing but the code image.
  int first_kernel = 0;                     ///< The kernels of this part start here among those of the module.
  IdVector<SurveyId, Description> surveys;  ///< The `init` of each is all that it does.
  std::vector<Description> later_stages;
};

std::string to_json_text(const Description& description);
Description from_json_text(const std::string& text);

}  // namespace pdsl::abi
