// The work goes in rounds. Each has a single loop over the neighbours, and then a nest. What a loop reduces to can be
// used from the next round on.
//
// A value of one neighbour is computed in the first round that has its inputs, and is staged for any later loop. A
// value of two or three neighbours has no room to be staged in, so each nest that needs it computes it again.

#include <map>
#include <utility>

#include "compiler/ir/builder.hpp"
#include "compiler/ir/neighborhoods.hpp"
#include "compiler/ir/passes/passes.hpp"
#include "compiler/ir/scopes.hpp"

namespace pdsl::ir {
namespace {

class PassSplitter {
 public:
  explicit PassSplitter(const Kernel& old) : old_(old), scopes_(old), new_{old.label, old.origins, old.type} {
    find_rounds();
    new_.loops.add(old.loops[first_loop]);
    for (int round = 0; old.loops.size() > 1 && round <= std::ranges::max(round_); ++round) {
      singles_.push_back(new_.loops.add(old.loops[outer_loop]));
      nests_.push_back(new_.loops.add(old.loops[outer_loop]));
    }
  }

  Kernel run() {
    for (Value at = 0; at < old_.size(); ++at) {
      const Instruction& one = old_.code[at];
      if (depth_of(scopes_.of_work(at)) < 2) {
        copy_outside_nests(at);
      } else if (is_effect(one.op) || depth_of(scopes_.of(at)) == 1) {
        add_result_of_nest(at);
      }
    }
    remove_dead_code(new_);
    return std::move(new_);
  }

 private:
  static constexpr LoopId first_loop{0};  ///< This keeps the rows for the others.
  static constexpr LoopId outer_loop{1};

  /// Counts the loops over near neighbours that a scope is in.
  static int depth_of(const Kernel& kernel, Scope scope) {
    const bool is_near = scope.kind == Scope::Kind::loop && scope.loop != first_loop;
    return is_near ? 1 + depth_of(kernel, scope_around(kernel, scope.loop)) : 0;
  }
  int depth_of(Scope scope) const { return depth_of(old_, scope); }

  /// The innermost loops of a nest have an order too, where one needs what another reduces to. That is their level.
  void find_rounds() {
    for (Value at = 0; at < old_.size(); ++at) {
      int round = 0;
      int level = 0;
      for (const Value arg : old_.code[at].args) {
        const bool leaves_loop = scopes_.of(arg) != scopes_.of_work(arg);
        const bool stays_in_nest = depth_of(scopes_.of(arg)) >= 2;
        round = std::max(round, round_[arg] + (leaves_loop && !stays_in_nest ? 1 : 0));
        if (stays_in_nest) level = std::max(level, level_[arg] + (leaves_loop ? 1 : 0));
      }
      round_.push_back(round);
      level_.push_back(level);
    }
  }

  void copy_outside_nests(Value at) {
    Instruction one = old_.code[at];
    const bool is_in_round = depth_of(scopes_.of_work(at)) == 1;
    for (Value& arg : one.args) arg = is_in_round ? seen_from(singles_[round_[at]], arg) : copies_.at(arg);
    if (one.loop && is_in_round) one.loop = singles_[round_[at]];
    copies_[at] = b_.add(std::move(one));
  }

  /// Gives a value from outside the nests, for the neighbour that one of the new loops is at.
  Value seen_from(LoopId loop, Value value) {
    const Instruction& one = old_.code[value];
    const bool is_at_hand = depth_of(scopes_.of_work(value)) == 1 && loop == singles_[round_[value]];
    if (depth_of(scopes_.of(value)) == 0 || is_at_hand) return copies_.at(value);
    if (one.op == Op::present) return b_.present(loop);
    if (one.op == Op::negate) return b_.negate(seen_from(loop, one.args[0]));
    if (!columns_.contains(value)) stage(singles_[round_[value]], value, copies_.at(value));
    return b_.add({Op::recall, one.type, {}, columns_.at(value), loop, one.name});
  }

  void stage(LoopId loop, Value old, Value value) {
    const Component column = columns_.emplace(old, Component{static_cast<int>(columns_.size())}).first->second;
    b_.add({Op::stage, b_.at(value).type, {value}, column, loop});
  }

  /// Gives the new loop for one of the old inner loops.
  LoopId inner_loop(LoopId parent, LoopId old, int level) {
    if (level > 0) inner_loop(parent, old, level - 1);
    const auto [entry, is_new] = inner_loops_.emplace(std::tuple(parent, old, level), new_.loops.next_id());
    if (is_new) new_.loops[new_.loops.add(old_.loops[old])].parent = parent;
    return entry->second;
  }

  LoopId loop_of_work(Value at) {
    const LoopId old = scopes_.of_work(at).loop;
    const LoopId parent = old_.loops[old].parent.value();
    if (parent == outer_loop) return inner_loop(nests_[round_[at]], old, 0);
    return inner_loop(inner_loop(nests_[round_[at]], parent, 0), old, level_[at]);
  }

  void add_result_of_nest(Value at) {
    Instruction one = old_.code[at];
    const LoopId loop = loop_of_work(at);
    for (Value& arg : one.args) arg = copy_into(loop, arg);
    if (one.op == Op::sum_by_row) {
      stage(singles_[round_[at]], at, b_.real(0));
      b_.add({Op::add_to_staged, MachineType::f64, one.args, columns_.at(at), loop});
    } else if (one.op == Op::reduce) {
      one.loop = loop;
      stage(nests_[round_[at]], at, b_.add(std::move(one)));
    } else {
      b_.add(std::move(one));
    }
  }

  /// An old value, and the new loop that is to have it.
  using Placed = std::pair<Value, LoopId>;

  /// Goes out from a new loop to the one that is as deep as the value's own.
  Placed placed(Value value, LoopId loop) const {
    const int depth = std::max(depth_of(scopes_.of(value)), 1);
    while (depth_of(new_, scope_of_loop(loop)) > depth) loop = new_.loops[loop].parent.value();
    return {value, loop};
  }

  /// A chain of operations can be too long to recurse along.
  Value copy_into(LoopId user, Value root) {
    for (std::vector<Placed> path = {placed(root, user)}; !path.empty();) {
      if (in_nests_.contains(path.back())) {
        path.pop_back();
      } else if (const std::optional<Placed> missing = try_to_copy(path.back())) {
        path.push_back(*missing);
      }
    }
    return in_nests_.at(placed(root, user));
  }

  /// Gives an argument that has to be copied first, if there is one.
  std::optional<Placed> try_to_copy(Placed wanted) {
    const auto [value, home] = wanted;
    Instruction one = old_.code[value];
    if (depth_of(scopes_.of(value)) < 2 || one.op == Op::at_row) {
      in_nests_[wanted] = seen_from(home, one.op == Op::at_row ? one.args[0] : value);
      return std::nullopt;
    }
    const LoopId work = one.op == Op::reduce ? inner_loop(home, *one.loop, level_[value]) : home;
    for (Value& arg : one.args) {
      if (!in_nests_.contains(placed(arg, work))) return placed(arg, work);
      arg = in_nests_.at(placed(arg, work));
    }
    if (one.loop) one.loop = work;
    in_nests_[wanted] = b_.add(std::move(one));
    return std::nullopt;
  }

  const Kernel& old_;
  const Scopes scopes_;
  std::vector<int> round_;  ///< This and the level go by the old values.
  std::vector<int> level_;

  Kernel new_;
  Builder b_{new_, Repeats::shared};
  std::vector<LoopId> singles_;  ///< This and the nests go by the round.
  std::vector<LoopId> nests_;
  std::map<std::tuple<LoopId, LoopId, int>, LoopId> inner_loops_;
  std::map<Value, Value> copies_;
  std::map<Placed, Value> in_nests_;
  std::map<Value, Component> columns_;
};

}  // namespace

void split_into_passes(Kernel& kernel) { kernel = PassSplitter(kernel).run(); }

}  // namespace pdsl::ir
