#include "compiler/emit/cpu/schedule.hpp"

#include <map>

#include "compiler/emit/cpu/stages.hpp"

namespace pdsl::emit::cpu {
namespace {

using ir::Op;

std::set<int> planes_read(const ir::Kernel& kernel, ir::LoopId loop) {
  std::set<int> planes;
  for (const ir::Instruction& one : kernel.code) {
    if (one.op == Op::field && one.loop == loop) planes.insert(one.get<ir::RecordField>().field / abi::plane_width);
  }
  return planes;
}

/// Gives the test of the cutoff, if the loop's body costs so much that pruning can pay.
std::optional<Value> test_to_prune_by(const ir::Kernel& kernel, ir::LoopId loop, const Statements& results) {
  // Pruning costs about 45 cycles a row, and the thickest usual skin drops four rows in ten.
  constexpr int break_even = 110;
  if (!is<ir::Neighbors>(kernel.loops[loop].over) || ir::cost_of(kernel, ir::scope_of_loop(loop)) <= break_even) {
    return std::nullopt;
  }
  // State lies in the rows of the list, and the pairs that are outside the cutoff must have theirs cleared.
  const auto is_of_state = [&](const ir::Instruction& one) {
    return one.loop == loop && (one.op == Op::state || one.op == Op::store_state);
  };
  if (std::ranges::any_of(kernel.code, is_of_state)) return std::nullopt;
  for (const Statement& result : results) {
    const auto* sum = std::get_if<Accumulate>(&result);
    if (sum == nullptr) continue;
    // In a float loop, a reduction of whole numbers has the test in 64 bits.
    const Value test = kernel.code[sum->reduce].args[ir::reduce_arg::where];
    return kernel.code[test].op == Op::widen ? kernel.code[test].args[0] : test;
  }
  return std::nullopt;
}

class KernelScheduler {
 public:
  explicit KernelScheduler(const ir::Kernel& kernel) : kernel_(kernel), scopes_(kernel), order_(kernel) {}

  KernelSchedule run() {
    schedule_.phases.emplace_back();
    is_of_neighborhood(kernel_) ? place_passes() : place_loops_in_phases();
    place_draws_in_pairs();
    end_phase();
    place_slow_values_side_by_side();
    for (const Value input : inputs_of_effects(kernel_, scopes_)) place(input);
    for (const Statement& effect : effects_of(kernel_, scopes_)) add(effect);
    return std::move(schedule_);
  }

 private:
  bool is_own(Value value) const { return scopes_.of(value) == ir::particle_scope; }
  /// Says whether this phase or an earlier one has computed a value of the particle's own.
  bool is_computed(Value value) const { return phase_of_.contains(value); }

  template <class Item>
  void add(Item item) {
    schedule_.phases.back().items.emplace_back(std::move(item));
  }

  void note_computed(Value value) {
    order_.set_at_hand(value, true);
    phase_of_[value] = schedule_.phases.size() - 1;
  }

  void end_phase() {
    if (schedule_.phases.back().items.empty()) return;
    schedule_.phases.emplace_back();
    for (Value at = 0; at < kernel_.size(); ++at) {
      if (scopes_.of(at) != ir::uniform_scope) order_.set_at_hand(at, false);
    }
  }

  void place_loops_in_phases() {
    for (const ir::LoopId loop : kernel_.loops.ids()) {
      place_inputs_of(loop);
      end_phase();
      if (loop == ir::LoopId(0)) prefetch_later_contributions();
      place_loop(loop);
      end_phase();
    }
  }

  /// A slice goes through all the passes of a neighborhood in one phase, so that what they stage stays in the cache.
  void place_passes() {
    place_inputs_of(ir::LoopId(0));
    end_phase();
    for (const ir::LoopId loop : kernel_.loops.ids()) {
      if (kernel_.loops[loop].parent) continue;
      if (has_inner_loops(kernel_, loop)) {
        for (const Value input : inputs_of_nest(kernel_, scopes_, loop)) place(input);
        add(Nest{loop});
      } else {
        place_loop(loop);
      }
    }
    end_phase();
  }

  /// Places a value after all that it needs, each in its own scope. Gives those that belong in the loop at hand.
  Values place(Value root) {
    Values in_loop;
    for (const Value value : order_.take(root, [&](Value one) { return is_computed(one); })) {
      if (scopes_.is_in_loop(value)) {
        in_loop.push_back(value);
      } else if (!is_own(value)) {
        schedule_.uniform.push_back(value);
      } else if (is_computed(value)) {
        bring_from_earlier_phase(value);
      } else {
        add(Compute{value});
        note_computed(value);
      }
    }
    return in_loop;
  }

  void bring_from_earlier_phase(Value value) {
    if (ir::is_load(kernel_.code[value].op)) return add(Reload{value});
    intern(schedule_.phases[phase_of_.at(value)].held, value);
    add(Recall{value});
  }

  /// Computes what a loop needs of its own particle in a phase before it. A plain load can wait for the loop's own
  /// phase.
  void place_inputs_of(ir::LoopId loop) {
    for (Value at = 0; at < kernel_.size(); ++at) {
      if (scopes_.of_work(at) != ir::scope_of_loop(loop)) continue;
      for (const Value arg : kernel_.code[at].args) {
        const Value input = without_sign(kernel_, arg);
        if (is_own(input) && !is_computed(input) && !ir::is_load(kernel_.code[input].op)) place(input);
      }
    }
  }

  void prefetch_later_contributions() {
    for (const ir::LoopId loop : kernel_.loops.ids()) {
      if (loop == ir::LoopId(0) || !is<ir::FromContributions>(kernel_.loops[loop].fetch)) continue;
      for (const int plane : planes_read(kernel_, loop)) add(PrefetchContributions{loop, plane});
    }
  }

  void place_in_stage(Value root, Statements& stage) {
    for (const Value value : place(root)) stage.emplace_back(Compute{value});
  }

  Pruning place_pruning(ir::LoopId loop, Value is_inside) {
    Pruning pruning{place(is_inside), is_inside};
    // The body is a loop of its own, and computes these again for the rows that are left.
    for (Value at = 0; at < kernel_.size(); ++at) {
      if (scopes_.of(at) == ir::scope_of_loop(loop)) order_.set_at_hand(at, false);
    }
    return pruning;
  }

  void place_loop(ir::LoopId loop) {
    const Statements results = results_of(kernel_, scopes_, loop);
    LoopSchedule planned{
        .loop = loop, .planes = planes_read(kernel_, loop), .rows_in_registers = rows_that_fit(kernel_, loop)};
    if (const auto is_inside = test_to_prune_by(kernel_, loop, results)) {
      planned.pruning = place_pruning(loop, *is_inside);
    }

    // A stage computes what later ones need of it, and has its checks. The last has the other results.
    const auto place_result = [&](const Statement& result) {
      for (const Value input : inputs_of(kernel_, result)) place_in_stage(input, planned.stages.back());
      planned.stages.back().push_back(result);
      if (const auto* sum = std::get_if<Accumulate>(&result)) note_computed(sum->reduce);
    };
    Values done_again;
    for (const StageCut& cut : cut_into_stages(kernel_, loop)) {
      Statements& stage = planned.stages.emplace_back();
      for (const Value value : cut.handed_on) place_in_stage(value, stage);
      append(planned.kept, cut.handed_on);
      for (const Statement& result : results) {
        if (is<NoteFailure>(result) && contains(cut.checks, std::get<NoteFailure>(result).check)) place_result(result);
      }
      append(done_again, cut.done_again);
      for (const Value value : done_again) order_.set_at_hand(value, false);
    }
    for (const Statement& result : results) {
      if (!is<NoteFailure>(result)) place_result(result);
    }

    // What is kept should fill at most half of a first-level cache of 32 KiB, in vectors of 32 bytes.
    // A long list needs more of that cache for its records.
    const int vectors_in_cache = has_long_polynomial(kernel_, loop) ? 256 : 512;
    planned.most_rows_in_batch = std::max(vectors_in_cache / std::max(static_cast<int>(planned.kept.size()), 1), 1);
    add(std::move(planned));
  }

  /// Two draws at a time fill the registers, so they get a phase with nothing else in it.
  void place_draws_in_pairs() {
    Values pair;
    for (Value at = 0; at < kernel_.size(); ++at) {
      if (kernel_.code[at].op != Op::draw || !is_own(at) || is_computed(at)) continue;
      pair.push_back(at);
      if (pair.size() < 2) continue;
      for (const Value draw : pair) {
        for (const Value arg : kernel_.code[draw].args) place(arg);
      }
      add(DrawTogether{pair});
      for (const Value draw : pair) note_computed(draw);
      pair.clear();
    }
  }

  /// Slow operations that do not depend on one another come next to each other, where the processor can overlap them.
  void place_slow_values_side_by_side() {
    std::vector<int> depths(kernel_.code.size());
    std::multimap<int, Value> by_depth;
    for (Value at = 0; at < kernel_.size(); ++at) {
      if (!is_own(at)) continue;
      for (const Value arg : kernel_.code[at].args) depths[at] = std::max(depths[at], depths[arg]);
      if (!ir::is_slow(kernel_.code[at].op) || is_computed(at)) continue;
      ++depths[at];
      by_depth.emplace(depths[at], at);
    }
    for (const auto& [depth, value] : by_depth) place(value);
  }

  const ir::Kernel& kernel_;
  const ir::Scopes scopes_;
  FirstUse order_;
  std::map<Value, std::size_t> phase_of_;  ///< This has the phase that computed each value of the particle's own.
  KernelSchedule schedule_;
};

}  // namespace

KernelSchedule schedule_kernel(const ir::Kernel& kernel) { return KernelScheduler(kernel).run(); }

}  // namespace pdsl::emit::cpu
