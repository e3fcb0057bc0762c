#pragma once
// A survey reduces over the pairs or the groups of an interaction. It is a plan of its own, so that its lists have
// nothing to do with those of the run. Each pair or group belongs to its first member, whose kernel reduces its own.

#include <functional>
#include <list>
#include <vector>

#include "compiler/lower/loop_rows.hpp"

namespace pdsl::lower {

class Survey {
 public:
  /// The operand of a reduction, and what it takes from the code round it.
  struct Operand {
    const Node& code;
    abi::Word place;
    std::vector<Capture> captures;
    Value guard;
    /// Brings a value of the outer code into one of the survey's kernels.
    std::function<Value(Builder&, Value)> bring;
  };

  /// One loop, with the operand's value in its row.
  struct Visit {
    Builder& b;
    Values operand;
    Value counts;
  };

  Survey(Context& outer, int interaction);
  Survey(const Survey&) = delete;
  Survey& operator=(const Survey&) = delete;

  /// Reduces the terms that a function makes of each row. Each type of first member leaves its own results, in slots
  /// from `new_result`, and this gives those slots type by type.
  std::vector<std::vector<int>> reduce(const Operand& operand, abi::Reducer reducer,
                                       const std::function<Values(const Visit&)>& terms_of,
                                       const std::function<int()>& new_result);
  /// Has a function tally each row, and then collects the bins.
  void tally(const Operand& operand, const std::function<void(const Visit&)>& mark, const plan::CollectTally& collect);
  /// Has each pair leave a record in the survey's one list of requests.
  void list_pairs();

  /// Adds the survey to the outer plan, and gives the step that takes it, without its inputs.
  plan::TakeSurvey finish();

 private:
  struct Loop {
    Row row;
    Value is_inside;
    Value counts;  ///< This holds in the rows that are inside, and of which the particle is the first member.
  };
  struct OfType {
    explicit OfType(Kernel empty) : kernel(std::move(empty)) {}
    Kernel kernel;
    Builder b{kernel};
    std::list<Loop> loops;
    int scratch = 0;
  };

  void add_loops(OfType& type);
  Visit visit(OfType& type, Loop& loop, const Operand& operand);

  Context& outer_;
  int interaction_;
  plan::Plan plan_;
  Context context_{outer_.source, outer_.constants, plan_};
  std::list<OfType> types_;
  plan::Steps last_steps_;
  std::vector<int> outputs_;
};

}  // namespace pdsl::lower
