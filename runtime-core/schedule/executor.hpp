#pragma once

#include "runtime-core/lists/lists.hpp"
#include "runtime-core/schedule/halt_word.hpp"
#include "runtime-core/schedule/module.hpp"
#include "runtime-core/schedule/profiler.hpp"

namespace pdsl::runtime {

/// Hands plan steps to the device, with one function for each kind. It does not wait for them.
class Executor {
 public:
  /// What a plan step runs with.
  struct Context {
    const Module& module;
    Lists* lists;  ///< A routine has none.
    std::uint64_t seed;
    Guard guard;
  };

  explicit Executor(State& state);

  /// Makes the columns and slots that a module's kernels use beside the declared state.
  void make_room(const abi::Storage& storage);

  void execute(const abi::RunKernel& step, const Context& context);
  void execute(const abi::Exchange& step, const Context& context);
  void execute(const abi::Reduce& step, const Context& context);

  /// Runs an expression of the host's to its end. A value for each particle is left in the scratch column, and any
  /// other is returned.
  abi::Words evaluate(const Module& module, const abi::Routine<abi::PlanStep>& routine);

  HaltWord halt_word;
  Profiler profiler;

 private:
  std::int64_t lane_count(const abi::Kernel& kernel, const Context& context) const;

  State& state_;
  Buffer<Word> results_;
  std::vector<abi::Argument> arguments_;  ///< This is kept so that a launch allocates nothing.
};

}  // namespace pdsl::runtime
