// Particles see one another only through packs, and a pack is written in one buffer while the other is read. So all
// that a type does between two exchanges can be one pass over its particles, even across the end of a time step.
//
// Take a time step that is: move, publish, EXCHANGE, forces, kick. The fused loop for many of them is:
//
//   enter:  [move + publish]
//   body:   EXCHANGE, [forces + kick + the next step's move + publish]
//   leave:  EXCHANGE, [forces], [kick]
//
// Nobody can look at the state inside the loop. So the body need not store the forces, nor compute an energy at all.
//
// A time step that can have events is not fused with the next, since particles may come and go between the two.

#include "compiler/ir/passes/passes.hpp"
#include "compiler/plan/passes/passes.hpp"
#include "compiler/plan/passes/stretches.hpp"

namespace pdsl::plan {
namespace {

/// Each fused loop adds about as much compile time as the unfused kernels take.
constexpr std::size_t most_fused_loops = 3;
/// Fewer time steps than this would not win that time back in a system of any usual size.
constexpr std::int64_t fewest_steps_to_fuse = 100;

/// Gives the sets of blocks that are active for long runs of time steps, apart from blocks with a stride. The set with
/// the longest run comes first.
std::vector<std::vector<bool>> steady_block_sets(const Schedule& schedule) {
  std::set<std::int64_t> edges = {0, abi::Range::endless};
  for (const abi::Range& block : schedule.blocks) edges.insert({block.first, block.end});

  std::multimap<std::int64_t, std::vector<bool>, std::greater<>> by_length;
  for (auto edge = edges.begin(); std::next(edge) != edges.end(); ++edge) {
    const std::int64_t length = *std::next(edge) - *edge;
    if (length < fewest_steps_to_fuse) continue;
    std::vector<bool> active;
    active.reserve(schedule.blocks.size());
    for (const abi::Range& block : schedule.blocks) active.push_back(block.stride == 1 && block.contains(*edge));

    // Blocks with a stride may cover every step between them, and the rest alone need not be a sound schedule. So the
    // set counts only if some time step really has it.
    for (std::int64_t step = *edge; step < *edge + fewest_steps_to_fuse; ++step) {
      if (schedule.active_blocks(step) != active) continue;
      by_length.emplace(length, active);
      break;
    }
  }

  std::vector<std::vector<bool>> sets;
  for (const auto& [length, active] : by_length) {
    if (sets.size() < most_fused_loops) intern(sets, active);
  }
  return sets;
}

Locations all_quantities(const abi::StateLayout& state) {
  Locations all;
  for (int type = 0; type < std::ssize(state.types); ++type) {
    const std::vector<abi::Variable>& quantities = state.types[type].quantities;
    for (int quantity = 0; quantity < std::ssize(quantities); ++quantity) {
      for (int component = 0; component < quantities[quantity].type.size(); ++component) {
        all.insert(ColumnWord{type, abi::column_of(quantity), component});
      }
    }
  }
  return all;
}

/// Makes one part of a fused loop. It goes through the stretches backward, and so knows at each point what is live:
/// what a later step will read before anything overwrites it.
class PartBuilder {
 public:
  /// Adds to `skipped` each quantity that the part may leave without its value.
  PartBuilder(Plan& plan, Locations live_after, std::vector<abi::QuantityRef>& skipped)
      : plan_(plan), live_(std::move(live_after)), skipped_(skipped) {}

  Steps fused(const std::vector<Stretch>& stretches) {
    for (auto stretch = stretches.rbegin(); stretch != stretches.rend(); ++stretch) {
      prepend_end_of(*stretch);
      for (int type = static_cast<int>(plan_.state.types.size()) - 1; type >= 0; --type) {
        ir::Kernel kernel =
            merge_pieces(plan_, type, stretch->pieces, [&](const ColumnWord& word) { return decide_to_store(word); });
        if (!kernel.code.empty()) prepend(plan_.add_kernel(std::move(kernel)));
      }
    }
    return {reversed_.rbegin(), reversed_.rend()};
  }

  Steps unfused(const std::vector<Stretch>& stretches) {
    for (auto stretch = stretches.rbegin(); stretch != stretches.rend(); ++stretch) {
      prepend_end_of(*stretch);
      for (auto piece = stretch->pieces.rbegin(); piece != stretch->pieces.rend(); ++piece) {
        prepend(RunKernel{piece->kernel});
      }
    }
    return {reversed_.rbegin(), reversed_.rend()};
  }

  /// Gives what is live before the steps that have been made.
  const Locations& live() const { return live_; }

 private:
  void pass_back_over(const Step& step) {
    Effects effects = effects_of(plan_, step);
    for (const Location& written : effects.writes) live_.erase(written);
    live_.merge(effects.reads);
  }

  void prepend(const Step& step) {
    pass_back_over(step);
    reversed_.push_back(step);
  }

  void prepend_end_of(const Stretch& stretch) {
    if (!stretch.ends_with) return;
    const auto* exchange = std::get_if<Exchange>(&*stretch.ends_with);
    if (exchange == nullptr) return prepend(*stretch.ends_with);

    Exchange trimmed{.packs = exchange->packs};
    for (const KernelId kernel : exchange->group_kernels) {
      ir::Kernel needed = with_live_contributions(plan_.kernels[kernel]);
      if (!needed.code.empty()) trimmed.group_kernels.push_back(plan_.kernels.add(std::move(needed)));
    }
    pass_back_over(trimmed);
    trimmed.dead = dead_quantities();
    for (const abi::QuantityRef& dead : trimmed.dead) intern(skipped_, dead);
    reversed_.emplace_back(trimmed);
  }

  ir::Kernel with_live_contributions(ir::Kernel kernel) const {
    const auto keep_live = [&](ir::Builder& b, const ir::Instruction& one, ir::Value /*old*/) {
      if (one.op != ir::Op::contribute) return b.add(one);
      const auto& to = std::get<ir::ToContributions>(b.kernel().loops[*one.loop].results);
      return live_.contains(Contribution{to.update, one.get<ir::RecordField>().field}) ? b.add(one) : ir::no_value;
    };
    ir::rewrite(kernel, keep_live, ir::Repeats::kept);
    ir::remove_dead_code(kernel);
    return kernel;
  }

  std::vector<abi::QuantityRef> dead_quantities() const {
    std::set<abi::QuantityRef> live_quantities;
    for (const Location& location : live_) {
      const auto* word = std::get_if<ColumnWord>(&location);
      if (word != nullptr && word->column.is_quantity()) live_quantities.insert({word->type, word->column.quantity});
    }
    std::vector<abi::QuantityRef> dead;
    for (int type = 0; type < std::ssize(plan_.state.types); ++type) {
      for (int quantity = 0; quantity < std::ssize(plan_.state.types[type].quantities); ++quantity) {
        if (!live_quantities.contains({type, quantity})) dead.push_back({type, quantity});
      }
    }
    return dead;
  }

  /// A position is always stored, since the message for a blow-up looks at it.
  bool decide_to_store(const ColumnWord& word) {
    const bool is_position = word.column == abi::column_of(plan_.state.types[word.type].position);
    if (is_position || live_.contains(word)) return true;
    if (word.column.is_quantity()) intern(skipped_, {word.type, word.column.quantity});
    return false;
  }

  Plan& plan_;
  Locations live_;
  std::vector<abi::QuantityRef>& skipped_;
  Steps reversed_;
};

bool can_stop(const Plan& plan, const Steps& time_step) {
  const auto asks_to_stop = [&](const ir::Instruction& one) {
    return one.op == ir::Op::request && is<abi::event::Stop>(plan.requests[one.get<ir::RequestTo>().list].event);
  };
  return std::ranges::any_of(time_step, [&](const Step& step) {
    return is<RunKernel>(step) &&
           std::ranges::any_of(plan.kernels[std::get<RunKernel>(step).kernel].code, asks_to_stop);
  });
}

abi::FusedLoop<Step> fuse(Plan& plan, const std::vector<bool>& active, const Steps& time_step) {
  // The head is what a time step does before it first waits. `leave` is all the rest.
  std::vector<Stretch> rest = cut_into_stretches(plan, time_step);
  Stretch head;
  if (!is<EndOfStep>(time_step.back())) head.pieces.swap(rest.front().pieces);

  // The body does the rest of one time step, and then the head of the next.
  std::vector<Stretch> body = rest;
  for (const Piece& piece : head.pieces) body.back().pieces.push_back({piece.kernel, /*is_of_next_step=*/true});

  // `leave` must leave every quantity right. It is seldom run, and a third copy of each loop would be slow to compile.
  abi::FusedLoop<Step> loop{active};
  PartBuilder leave(plan, all_quantities(plan.state), loop.skipped);
  loop.leave = leave.unfused(rest);
  // After `enter` or the body comes the rest of a time step, and `leave` needs the most for that.
  Locations live_after_body = leave.live();
  // A loop that stops is never left, so then the body too must leave every quantity right.
  if (can_stop(plan, time_step)) live_after_body.merge(all_quantities(plan.state));
  loop.body = PartBuilder(plan, live_after_body, loop.skipped).fused(body);
  loop.enter = PartBuilder(plan, leave.live(), loop.skipped).fused({head});
  return loop;
}

}  // namespace

void fuse_steady_steps(Plan& plan) {
  for (const std::vector<bool>& active : steady_block_sets(plan.schedule)) {
    const Steps time_step = plan.schedule.steps_of(active);
    const auto lets_host_look = [&](const Step& step) {
      return effects_of(plan, step).invalidates == Invalidates::everything;
    };
    if (time_step.empty() || std::ranges::any_of(time_step, lets_host_look)) continue;
    plan.schedule.fused_loops.push_back(fuse(plan, active, time_step));
  }
}

}  // namespace pdsl::plan
