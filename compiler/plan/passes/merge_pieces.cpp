#include <fmt/format.h>
#include <fmt/ranges.h>

#include "compiler/ir/passes/passes.hpp"
#include "compiler/plan/passes/stretches.hpp"

namespace pdsl::plan {
namespace {

using ir::Op;
using ir::Value;

class PieceMerger {
 public:
  PieceMerger(Plan& plan, ir::Kernel& merged) : plan_(plan), merged_(merged), b_(merged, ir::Repeats::shared) {}

  void add(const Piece& piece) {
    const ir::Kernel& source = plan_.kernels[piece.kernel];
    const int earlier_loops = merged_.loops.size();
    const auto moved = [&](ir::LoopId loop) { return ir::LoopId(loop.index + earlier_loops); };
    for (ir::Loop loop : source.loops) {
      if (loop.parent) loop.parent = moved(*loop.parent);
      merged_.loops.add(loop);
    }

    // A kernel's loads see what was stored before it began, and not its own stores.
    stored_before_ = stored_;
    ir::Values new_values;
    for (ir::Instruction one : source.code) {
      for (Value& arg : one.args) arg = new_values[arg];
      if (one.loop) one.loop = moved(*one.loop);
      new_values.push_back(piece.is_of_next_step ? copy_into_next_step(one) : copy(one));
    }
  }

  /// Has the last value that the pieces so far have stored to each word.
  const std::map<ir::ColumnElement, Value>& stored() const { return stored_; }
  ir::Builder& builder() { return b_; }

 private:
  Value copy(const ir::Instruction& one) {
    if (one.op == Op::store) {
      stored_[one.get<ir::ColumnElement>()] = one.args[0];
      return ir::no_value;
    }
    if (one.op == Op::load && stored_before_.contains(one.get<ir::ColumnElement>())) {
      return stored_before_.at(one.get<ir::ColumnElement>());
    }
    return b_.add(one);
  }

  /// Such code is launched in one time step, but must draw the numbers and report the faults of the next.
  Value copy_into_next_step(ir::Instruction one) {
    if (one.op == Op::step) {
      const Value offset = b_.integer(1);
      return b_.plus(b_.add(one), offset);
    }
    if (one.op == Op::check) {
      abi::Site site = plan_.sites[one.get<ir::FaultSite>().site];
      site.step_offset = 1;
      one.attributes = ir::FaultSite{plan_.sites.intern(site)};
    }
    return copy(one);
  }

  Plan& plan_;
  ir::Kernel& merged_;
  ir::Builder b_;
  std::map<ir::ColumnElement, Value> stored_;
  std::map<ir::ColumnElement, Value> stored_before_;
};

/// Names the pieces that the user wrote. A publisher has no origin in the source, and is named only if there are none.
void name_after_pieces(const Plan& plan, const std::vector<Piece>& pieces, ir::Kernel& merged) {
  std::vector<std::string> tasks;
  for (const Piece& piece : pieces) {
    const ir::Kernel& source = plan.kernels[piece.kernel];
    merged.label = source.label;
    if (!source.origins.empty()) intern(tasks, source.label.task);
    for (const std::string& origin : source.origins) intern(merged.origins, origin);
  }
  if (!tasks.empty()) merged.label.task = fmt::format("{}", fmt::join(tasks, " + "));
}

}  // namespace

ir::Kernel merge_pieces(Plan& plan, int type, const std::vector<Piece>& pieces,
                        const std::function<bool(const ColumnWord&)>& is_stored) {
  std::vector<Piece> own = pieces;
  std::erase_if(own, [&](const Piece& piece) { return plan.kernels[piece.kernel].type != type; });

  ir::Kernel merged{.type = type};
  name_after_pieces(plan, own, merged);
  PieceMerger merger(plan, merged);
  for (const Piece& piece : own) merger.add(piece);
  for (const auto& [element, value] : merger.stored()) {
    if (is_stored({type, element.column, element.component})) merger.builder().store(element, value);
  }
  ir::remove_dead_code(merged);
  return merged;
}

}  // namespace pdsl::plan
