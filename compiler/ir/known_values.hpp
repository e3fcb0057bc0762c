#pragma once
// Runs a kernel at compile time, as far as its values are known then.

#include <functional>
#include <map>

#include "compiler/ir/kernel.hpp"

namespace pdsl::ir {

using Known = std::optional<abi::Word>;

/// The kernel may grow between two questions. A `derivative` is never known.
class KnownValues {
 public:
  /// Gives the value of an instruction that has no arguments, and is no constant.
  using Source = std::function<Known(const Instruction&)>;

  explicit KnownValues(const Kernel& kernel, Source source = {}) : kernel_(kernel), source_(std::move(source)) {}

  Known of(Value value);
  /// Says whether a `check` fails.
  Known fails(Value check);
  /// Forgets all, for when the source has other values.
  void forget() { values_.clear(); }

 private:
  Known work_out(Value value);
  Known of_logic(const Instruction& one) const;
  Known of_element(const Instruction& one) const;
  std::vector<Known> run(const Instruction& repeat) const;

  const Kernel& kernel_;
  Source source_;
  std::vector<Known> values_;
  std::map<Value, std::vector<Known>> words_;  ///< This has what each `repeat` gives.
  abi::Words arguments_;
};

}  // namespace pdsl::ir
