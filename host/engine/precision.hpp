#pragma once
// The choice of a precision, and the watch over a run in mixed precision.

#include "host/engine/model.hpp"
#include "runtime-core/schedule/module.hpp"
#include "runtime-core/state/state.hpp"

namespace pdsl::host {

/// Takes "double", "mixed", or nothing for the first. Throws UserError for any other.
abi::Precision precision_named(const std::string& name);
std::string name_of_precision(abi::Precision precision);
/// A module has its own precision, and the options may not ask for another.
abi::Precision precision_of(const Options& options, const runtime::Module* module);

/// Says whether a GPU of an architecture, such as sm_89, has only a 16th or less of its speed in double.
bool is_slow_in_double(const std::string& architecture);

/// The compiler cannot know how large the quantities, the tables and the `mut` globals are. So this looks at them now
/// and then, and refuses to go on if they would take a pair loop out of the range of a float.
class FloatWatch {
 public:
  /// Gives the step at which the next look is due. Looks get rarer as a run goes on, since its units do not change.
  std::int64_t next_due() const { return next_due_; }
  /// Throws LocatedError. `edits` counts the host's changes to the state, each of which calls for another look.
  void look_if_due(const Model& model, const abi::Provenance& module, const runtime::State& state, std::int64_t edits);

 private:
  std::optional<plan::Plan> plan_;
  std::map<std::string, abi::Words> folded_;  ///< The plan was made with these values of globals.
  std::optional<std::int64_t> edits_seen_;
  std::int64_t interval_ = 1;
  std::int64_t next_due_ = 0;
};

}  // namespace pdsl::host
