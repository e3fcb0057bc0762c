#pragma once

#include <memory>
#include "runtime-core/events/request_lists.hpp"
#include "runtime-core/lists/lists.hpp"
#include "runtime-core/schedule/halt_word.hpp"
#include "runtime-core/schedule/module.hpp"
#include "runtime-core/schedule/partial_results.hpp"
#include "runtime-core/schedule/profiler.hpp"

namespace pdsl::runtime {

class Solvers;
class Surveyor;

/// Hands plan steps to the device, with one function for each kind. It does not wait for them.
///
/// On several ranks it is collective. An exchange and a reduction then only begin, and the next step of another kind
/// completes them. A kernel that follows an exchange first runs on the interior, while the messages travel.
class Executor {
 public:
  /// What a plan step runs with.
  struct Context {
    Part part;
    Lists* lists;  ///< A routine has none.
    std::uint64_t seed;
    Guard guard;
    const RequestLists* requests = nullptr;
    const Particles* newborn = nullptr;  ///< A birth's kernel runs on these, and not on the particles of the state.
    std::string_view when = "at step";   ///< A message about a survey has this before the number of the step.
  };

  explicit Executor(State& state);
  ~Executor();

  /// Makes the columns and slots that a module's kernels use beside the declared state.
  void make_room(const abi::Storage& storage);
  /// Comes before any plan steps, and clears what earlier ones may have left half done.
  void prepare(const abi::Storage& storage);

  void execute(const abi::RunKernel& step, const Context& context);
  void execute(const abi::Exchange& step, const Context& context);
  void execute(const abi::Reduce& step, const Context& context);
  void execute(const abi::CollectTally& step, const Context& context);
  void execute(const abi::DeformBox& step, const Context& context);
  void execute(const abi::SumEdges& step, const Context& context);
  /// This one waits for the device, which must not have been halted.
  void execute(const abi::TakeSurvey& step, const Context& context);
  // These are in executor_solvers.cpp.
  void execute(const abi::TakeDifferences& step, const Context& context);
  void execute(const abi::Convolve& step, const Context& context);
  void execute(const abi::SpreadDensity& step, const Context& context);
  void execute(const abi::SampleMesh& step, const Context& context);
  void execute(const abi::SolveLongRange& step, const Context& context);
  void execute(const abi::Constrain& step, const Context& context);
  /// Says whether a solver will wait for the device, which must then not have been halted.
  bool solver_will_wait(const abi::PlanStep& step, const abi::Description& description);
  /// Gives the whole message for a kernel's fault, or for that of a solver.
  std::string message_of(const KernelFault& fault, const abi::Site& site, const std::string& when);

  /// Takes back what the host has done for a step that the device then skipped.
  void take_back(const abi::PlanStep& step, const Context& context);

  /// Completes what earlier plan steps have begun.
  void complete(const Context& context);

  /// Runs steps that need no scheduler to their end. The lists must hold for the present positions. Throws Fault.
  void run_at_once(const abi::PlanSteps& steps, Context context);

  /// Runs the `init` of a part that only updates some targets, with lists of its own. Those of the run are lost.
  void update(Part part);

  /// Runs an expression of the host's to its end. A value for each particle is left in the scratch column, and any
  /// other is returned.
  abi::Words evaluate(Part part, const abi::Routine<abi::PlanStep>& routine);

  /// Takes the one survey of a part that lists pairs, and gives the records of this rank's.
  abi::Words list_pairs(Part part);

  Word* results() const { return results_.data(); }
  /// Lets go of all that refers to a module's description.
  void forget_surveys();

  HaltWord halt_word;
  Profiler profiler;

 private:
  Surveyor& surveyor();
  const Particles& particles_of(int type, const Context& context) const;
  std::int64_t lane_count(const abi::Kernel& kernel, const Context& context) const;
  template <class Step>
  void execute_on_mesh(const Step& step, const Context& context, std::string_view task);
  void note_updates_of_state(abi::KernelId id, const Context& context, int change);
  /// Launches a kernel on some of its lanes.
  void launch(abi::KernelId id, const Context& context, Block lanes);
  void overlap_with_exchange(abi::KernelId id, const Context& context, std::int64_t interior_count);

  State& state_;
  Buffer<Word> results_;
  Buffer<Word> bins_;
  abi::Tallies tallies_ = {};
  PartialResults partial_results_;
  std::unique_ptr<Surveyor> surveyor_;  ///< This is made when it is first needed.
  std::unique_ptr<Solvers> solvers_;
  std::vector<abi::Argument> arguments_;  ///< This is kept so that a launch allocates nothing.
};

}  // namespace pdsl::runtime
