#pragma once

#include "runtime-core/lists/lists.hpp"

namespace pdsl::runtime {

/// Makes a kernel's arguments from its bindings, with one function for each kind. On the way it estimates the work.
class ArgumentMaker {
 public:
  /// `type` is the kernel's particle type, if it has one. The kernels of a routine have no lists.
  ArgumentMaker(const State& state, const abi::ListNeeds& needs, const Lists* lists, std::optional<int> type)
      : state_(state), needs_(needs), lists_(lists), type_(type) {}

  abi::Argument operator()(const abi::bind::OwnColumn& binding) const;
  abi::Argument operator()(const abi::bind::Count& binding) const;
  abi::Argument operator()(const abi::bind::PackToRead& binding);
  abi::Argument operator()(const abi::bind::PackToWrite& binding) const;
  abi::Argument operator()(const abi::bind::Neighbors& binding);
  abi::Argument operator()(const abi::bind::OwnGroups& binding);
  abi::Argument operator()(const abi::bind::WholeGroups& binding);
  abi::Argument operator()(const abi::bind::Constants& binding) const;
  abi::Argument operator()(const abi::bind::Tables& binding) const;
  abi::Argument operator()(const abi::bind::ContributionsToWrite& binding) const;
  abi::Argument operator()(const abi::bind::ContributionsToRead& binding) const;

  /// The loops over the arguments so far take roughly this many cycles. That only decides how many threads to wake.
  double loop_cycles() const { return loop_cycles_; }

 private:
  const Lists& lists() const;

  const State& state_;
  const abi::ListNeeds& needs_;
  const Lists* lists_;
  std::optional<int> type_;
  double loop_cycles_ = 0;
};

}  // namespace pdsl::runtime
