#include "compiler/lower/joint_loops.hpp"

#include "compiler/ir/passes/passes.hpp"

namespace pdsl::lower {
namespace {

class UpdateJoiner {
 public:
  UpdateJoiner(const plan::Plan& plan, Kernel& joined) : plan_(plan), b_(joined, ir::Repeats::shared) {}

  void add(Kernel part) {
    // Equal values can be shared only once no derivative tells them apart.
    ir::rescale_exponentials(part);
    ir::differentiate(part);
    ir::fold_constants(part);
    IdVector<ir::LoopId, ir::LoopId> loops;
    for (const ir::Loop& loop : part.loops) loops.add(shared_loop(loop));
    const std::map<ir::ColumnElement, Value> stored_before = stored_;
    Values renamed;
    for (ir::Instruction one : part.code) {
      for (Value& arg : one.args) arg = renamed[arg];
      if (one.loop) one.loop = loops[*one.loop];
      const bool is_total = one.op == Op::load && stored_before.contains(one.get<ir::ColumnElement>());
      renamed.push_back(is_total ? stored_before.at(one.get<ir::ColumnElement>()) : copy(one));
    }
  }

  void store_totals() {
    for (const auto& [element, value] : stored_) b_.store(element, value);
  }

 private:
  ir::LoopId shared_loop(const ir::Loop& loop) {
    IdVector<ir::LoopId, ir::Loop>& loops = b_.kernel().loops;
    for (const ir::LoopId earlier : loops.ids()) {
      if (loops[earlier].fetch != loop.fetch) continue;
      same_slots_[plan_.state.cutoff_slot(loop.interaction)] = plan_.state.cutoff_slot(loops[earlier].interaction);
      return earlier;
    }
    return loops.add(loop);
  }

  Value copy(ir::Instruction one) {
    if (one.op == Op::store) {
      stored_[one.get<ir::ColumnElement>()] = one.args[0];
      return no_value;
    }
    if (auto* global = std::get_if<ir::GlobalSlot>(&one.attributes);
        global != nullptr && same_slots_.contains(global->slot)) {
      global->slot = same_slots_.at(global->slot);
    }
    return one.op == Op::reduce ? reduce(one) : b_.add(one);
  }

  /// A loop cannot start from its own result, nor from that of a later loop.
  Value reduce(ir::Instruction one) {
    using ir::reduce_arg::start, ir::reduce_arg::term, ir::reduce_arg::where;
    const abi::Reducer reducer = one.get<ir::ReduceBy>().reducer;
    const Value total = one.args[start];
    const ir::Instruction earlier = b_.at(total);
    if (earlier.op == Op::reduce && earlier.loop == one.loop && earlier.args[where] == one.args[where]) {
      one.args[start] = earlier.args[start];
      one.args[term] = one.is_sum() ? sum_of(earlier.args[term], one.args[term])
                                    : b_.combine(reducer, earlier.args[term], one.args[term]);
      return b_.add(one);
    }
    if (earlier.op == Op::constant || earlier.op == Op::load) return b_.add(one);
    one.args[start] = b_.identity(reducer, one.type);
    return b_.combine(reducer, total, b_.add(one));
  }

  /// Two central forces have their direction in common.
  Value sum_of(Value x, Value y) {
    const auto factors_of = [&](Value value) {
      const bool is_negated = b_.at(value).op == Op::negate;
      const ir::Instruction& product = b_.at(is_negated ? b_.at(value).args[0] : value);
      return std::pair(product.op == Op::multiply ? product.args : Values(), is_negated);
    };
    const auto [left, is_left_negated] = factors_of(x);
    const auto [right, is_right_negated] = factors_of(y);
    for (std::size_t at = 0; at < left.size() * right.size(); ++at) {
      if (left[at / 2] != right[at % 2]) continue;
      const Value one = left[1 - at / 2];
      const Value other = right[1 - at % 2];
      return b_.times(left[at / 2],
                      b_.plus(is_left_negated ? b_.negate(one) : one, is_right_negated ? b_.negate(other) : other));
    }
    return b_.plus(x, y);
  }

  const plan::Plan& plan_;
  Builder b_;
  std::map<int, int> same_slots_;
  std::map<ir::ColumnElement, Value> stored_;
};

}  // namespace

bool cover_the_same_pairs(const verify::Interaction& one, const verify::Interaction& other) {
  if (one.is_neighborhood || other.is_neighborhood || one.has_state() || other.has_state()) return false;
  return one.cutoff && other.cutoff && one.cutoff->span.text() == other.cutoff->span.text() &&
         one.members == other.members && one.sizes == other.sizes && one.exclusions == other.exclusions;
}

Kernel join_updates(const plan::Plan& plan, Kernel first, Kernel second) {
  Kernel joined{.label = {first.label.owner, first.label.task + ", " + second.label.task},
                .origins = first.origins,
                .type = first.type};
  for (const std::string& origin : second.origins) intern(joined.origins, origin);
  UpdateJoiner joiner(plan, joined);
  joiner.add(std::move(first));
  joiner.add(std::move(second));
  joiner.store_totals();
  return joined;
}

}  // namespace pdsl::lower
