#include "compiler/verify/lost_results.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>

#include "compiler/verify/step_sets.hpp"
#include "compiler/verify/uses.hpp"
#include "compiler/verify/verify.hpp"

namespace pdsl::verify {
namespace {

/// Says whether a value is written as zeros alone. To clear a target before its update is needless, but loses nothing.
bool is_written_as_zero(const Node& value) {
  if (value.kind == Node::Kind::constant) return value.bits == 0;
  const bool has_parts = value.kind == Node::Kind::array || value.kind == Node::Kind::to_real;
  if (has_parts) return std::ranges::all_of(value.children, is_written_as_zero);
  const bool is_product = value.kind == Node::Kind::builtin && value.builtin == Builtin::multiply;
  return is_product && std::ranges::any_of(value.children, is_written_as_zero);
}

/// Follows one type's program through a step, or through `init`, as if all blocks were active.
class UnreadResults {
 public:
  UnreadResults(const Program& program, int type, syntax::Diagnostics& diagnostics)
      : program_(program), type_(type), diagnostics_(diagnostics) {}

  void follow(const StepBlock& block) {
    block_ = &block;
    for (const Filter& filter : block.filters) {
      if (filter.barrier < 0 && filter.type != type_) {
        follow_other_type(filter);
        continue;
      }
      for (const Segment& segment : filter.segments) {
        for (const Node& statement : segment.statements.children) follow(statement, filter.type);
        follow(segment.arrivals);
      }
    }
  }

 private:
  /// A value that nothing has read yet.
  struct Result {
    Span span;
    const StepBlock* block;
    /// These are the updates of the statement that gave the result. An assignment has none.
    std::vector<Selection> updates;
  };

  void mark_read(const std::set<Stored>& reads) {
    for (const Stored& read : reads) unread_.erase(read);
  }

  /// Another type's callback may come at any point between this type's barriers, and the host may read anything.
  void follow_other_type(const Filter& filter) {
    for (const Segment& segment : filter.segments) {
      for (const Arrival& arrival : segment.arrivals) {
        if (program_.barriers[arrival.barrier].kind == Barrier::Kind::call) unread_.clear();
      }
    }
  }

  /// Gives the unread result in a quantity, if there is one in a step that the block at hand has too.
  const Result* find_unread(const Stored& quantity) const {
    const auto found = unread_.find(quantity);
    if (found == unread_.end()) return nullptr;
    const bool share_a_step = block_->is_init || intersect(block_->range, found->second.block->range);
    return share_a_step ? &found->second : nullptr;
  }

  void follow(const Node& statement, int type) {
    mark_read(reads_of(program_, statement, type));
    for (const auto& [quantity, assignment] : writes_of(statement, type)) {
      if (quantity.type != type_) continue;
      const bool replaces_all = assignment == &statement && statement.children[0].kind == Node::Kind::quantity;
      const Result* lost = replaces_all ? find_unread(quantity) : nullptr;
      // To replace an update's result in some steps only, as to freeze the particles, is done on purpose.
      if (lost != nullptr && !lost->updates.empty() && lost->block->range == block_->range) {
        warn(statement.span, quantity, *lost).help("to add to it, write `+=`");
      }
      unread_.erase(quantity);
      if (!is_written_as_zero(assignment->children[1])) unread_[quantity] = {assignment->span, block_, {}};
    }
  }

  void follow(const std::vector<Arrival>& arrivals) {
    std::vector<Selection> updates;
    for (const Arrival& arrival : arrivals) {
      const Barrier& barrier = program_.barriers[arrival.barrier];
      if (barrier.kind != Barrier::Kind::update) return unread_.clear();
      updates.push_back(barrier.selection);
      mark_read(reads_of(program_, barrier.selection));
    }
    if (updates.empty()) return;
    const Result result{arrivals.front().span.to(arrivals.back().span), block_, updates};
    std::set<Stored> targets;
    for (const Selection& update : updates) targets.merge(targets_of(program_, update));
    bool has_warned = false;
    for (const Stored& quantity : targets) {
      if (quantity.type != type_) continue;
      const Result* lost = find_unread(quantity);
      if (lost != nullptr && !has_warned && !is_refreshed(*lost, quantity, updates)) {
        warn(result.span, quantity, *lost).help(advice(*lost, updates));
        has_warned = true;
      }
      unread_[quantity] = result;
    }
  }

  /// Says whether `updates` compute again all that went into a result, as in a scheme with two stages.
  bool is_refreshed(const Result& result, const Stored& quantity, const std::vector<Selection>& updates) const {
    const auto is_repeated = [&](const Selection& earlier) {
      if (!targets_of(program_, earlier).contains(quantity)) return true;
      return std::ranges::any_of(updates, [&](const Selection& later) {
        return later.interaction == earlier.interaction && later.includes(earlier.output);
      });
    };
    return !result.updates.empty() && std::ranges::all_of(result.updates, is_repeated);
  }

  std::string advice(const Result& lost, const std::vector<Selection>& updates) const {
    if (lost.updates.empty()) return "an update resets its targets, so add to them after it";
    std::vector<std::string> names;
    for (const std::vector<Selection>* statement : {&lost.updates, &updates}) {
      for (const Selection& update : *statement) {
        if (std::ranges::count(names, program_.name_of(update)) == 0) names.push_back(program_.name_of(update));
      }
    }
    return fmt::format("to reduce them all into it, write `update {}`", fmt::join(names, ", "));
  }

  syntax::Diagnostic& warn(const Span& where, const Stored& quantity, const Result& lost) {
    return diagnostics_
        .warning(where,
                 fmt::format("this overwrites `{}`, whose earlier value is never read", name_of(program_, quantity)))
        .note(lost.span, "it got that value here");
  }

  const Program& program_;
  int type_;
  syntax::Diagnostics& diagnostics_;
  const StepBlock* block_ = nullptr;
  std::map<Stored, Result> unread_;
};

}  // namespace

void warn_of_lost_results(const Program& program, syntax::Diagnostics& diagnostics) {
  for (const Simulation& simulation : program.simulations) {
    for (int type = 0; type < std::ssize(program.particle_types()); ++type) {
      UnreadResults in_init(program, type, diagnostics);
      UnreadResults in_steps(program, type, diagnostics);
      for (const StepBlock& block : simulation.blocks) (block.is_init ? in_init : in_steps).follow(block);
    }
  }
}

}  // namespace pdsl::verify
