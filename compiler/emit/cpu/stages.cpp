#include "compiler/emit/cpu/stages.hpp"

#include <algorithm>
#include <map>

namespace pdsl::emit::cpu {
namespace {

using ir::is_slow;
using ir::Op;

bool is_reciprocal(Op op) { return op == Op::reciprocal || op == Op::over; }

class StageCutter {
 public:
  StageCutter(const ir::Kernel& kernel, ir::LoopId loop)
      : code_(kernel.code), args_(code_.size()), users_(code_.size()), depth_(code_.size()), stage_of_(code_.size()) {
    const ir::Scopes scopes(kernel);
    for (Value at = 0; at < kernel.size(); ++at) {
      if (scopes.of_work(at) != ir::scope_of_loop(loop) || is_inline(code_[at])) continue;
      body_.push_back(at);
      for (const Value signed_arg : code_[at].args) {
        const Value arg = without_sign(kernel, signed_arg);
        if (scopes.of(arg) != ir::scope_of_loop(loop)) continue;
        args_[at].push_back(arg);
        users_[arg].push_back(at);
        depth_[at] = std::max(depth_[at], depth_[arg] + (ends_stage(arg) ? 1 : 0));
      }
      stage_count_ = std::max(stage_count_, depth_[at] + 1);
    }
  }

  std::vector<StageCut> run() {
    place_late();
    work_while_root_is_found();
    load_planes_once();
    divide_late();
    move_up_what_frees_a_value();
    std::vector<StageCut> stages(stage_count_);
    for (const Value at : body_) {
      StageCut& stage = stages[stage_of_[at]];
      if (last_use_of(at) > stage_of_[at]) {
        (is_cheaper_to_repeat(at) ? stage.done_again : stage.handed_on).push_back(at);
      }
      if (code_[at].op == Op::check) stage.checks.push_back(at);
    }
    return stages;
  }

 private:
  /// A contact takes one long chain to find what is added to its state, and another to limit the sum. So a stage ends
  /// there, as it does at a slow operation.
  bool ends_stage(Value value) const {
    const auto is_state = [&](Value arg) { return code_[arg].op == Op::state; };
    const auto is_state_with_sign = [&](Value arg) {
      return is_state(arg) || (code_[arg].op == Op::multiply && std::ranges::any_of(code_[arg].args, is_state));
    };
    const Op op = code_[value].op;
    const bool adds_to_state = op == Op::multiply_add && is_state_with_sign(code_[value].args[2]);
    return is_slow(op) || (adds_to_state && depth_[value] > 0);
  }

  int last_use_of(Value value) const {
    int last = stage_of_[value];
    for (const Value user : users_[value]) last = std::max(last, stage_of_[user]);
    return last;
  }

  /// An early check needs the test of the cutoff. If the squared distance is kept anyway, its result need not be.
  bool is_cheaper_to_repeat(Value value) const {
    const auto is_check = [&](Value user) { return code_[user].op == Op::check; };
    return code_[value].op == Op::less && std::ranges::any_of(users_[value], is_check) && args_[value].size() == 1 &&
           last_use_of(args_[value][0]) >= last_use_of(value);
  }

  /// Slow operations come as soon as they can, and so do checks, since the last stage is the shortest of registers. The
  /// rest comes only when needed.
  void place_late() {
    for (auto at = body_.rbegin(); at != body_.rend(); ++at) {
      int& stage = stage_of_[*at] = ends_stage(*at) || code_[*at].op == Op::check ? depth_[*at] : stage_count_ - 1;
      for (const Value user : users_[*at]) stage = std::min(stage, stage_of_[user]);
    }
  }

  /// The first stage mostly waits for its root. If much arithmetic does not need that, as in the near part of Ewald's
  /// sum, it fills the wait, and the last stage's long chains are left with fewer operations between them.
  void work_while_root_is_found() {
    const auto could_be_early = [&](Value at) {
      return depth_[at] == 0 && stage_of_[at] > 0 && !users_[at].empty() && code_[at].op != Op::less;
    };
    const auto is_multiply_add = [&](Value at) { return could_be_early(at) && code_[at].op == Op::multiply_add; };
    const auto is_other_slow = [&](Value at) { return is_slow(code_[at].op) && code_[at].op != Op::inverse_sqrt; };
    constexpr int much = 6;
    if (std::ranges::count_if(body_, is_multiply_add) < much || std::ranges::any_of(body_, is_other_slow)) return;
    for (const Value at : body_) {
      if (could_be_early(at)) stage_of_[at] = 0;
    }
  }

  void load_planes_once() {
    std::map<std::pair<int, int>, Values> planes;
    for (const Value at : body_) {
      if (code_[at].op != Op::field) continue;
      const auto [member, field] = code_[at].get<ir::RecordField>();
      planes[{member, field / abi::plane_width}].push_back(at);
    }
    for (const auto& [plane, fields] : planes) {
      const int first = stage_of_[std::ranges::min(fields, {}, [&](Value field) { return stage_of_[field]; })];
      for (const Value field : fields) stage_of_[field] = first;
    }
  }

  /// Where the only slow operations are divisions, the cut comes before them. Fetching the neighbours is then all that
  /// the first stage waits for, and one divisor crosses in place of its reciprocal and its test against the cutoff.
  void divide_late() {
    const auto is_other_slow = [&](Value at) {
      return is_slow(code_[at].op) && !is_reciprocal(code_[at].op) && code_[at].op != Op::record_offset;
    };
    if (stage_count_ != 2 || std::ranges::any_of(body_, is_other_slow)) return;
    for (const Value at : body_) {
      if (is_reciprocal(code_[at].op)) stage_of_[at] = 1;
    }
  }

  /// An operation moves up to its arguments if one of them then need not cross. What may be a division stays in the
  /// late stage, where the divider is idle.
  void move_up_what_frees_a_value() {
    for (const Value at : body_) {
      if (code_[at].op == Op::inverse_from || is_reciprocal(code_[at].op)) continue;
      int earliest = depth_[at];
      for (const Value arg : args_[at]) earliest = std::max(earliest, stage_of_[arg]);
      const auto is_freed = [&](Value arg) {
        return code_[at].op == Op::part || code_[at].op == Op::word ||
               std::ranges::all_of(users_[arg], [&](Value user) { return user == at || stage_of_[user] <= earliest; });
      };
      if (!users_[at].empty() && std::ranges::any_of(args_[at], is_freed)) stage_of_[at] = earliest;
    }
  }

  const std::vector<ir::Instruction>& code_;
  Values body_;
  std::vector<Values> args_;  ///< These are only the arguments inside the loop.
  std::vector<Values> users_;
  std::vector<int> depth_;  ///< The longest chain that leads to a value has this many slow operations.
  std::vector<int> stage_of_;
  int stage_count_ = 1;
};

}  // namespace

bool has_long_polynomial(const ir::Kernel& kernel, ir::LoopId loop) {
  constexpr int long_enough = 6;
  const ir::Scopes scopes(kernel);
  int terms = 0;
  for (Value at = 0; at < kernel.size(); ++at) {
    const ir::Instruction& one = kernel.code[at];
    if (one.op != Op::multiply_add || scopes.of_work(at) != ir::scope_of_loop(loop)) continue;
    const Value coefficient = without_sign(kernel, one.args[2]);
    if (scopes.of(coefficient) == ir::uniform_scope && !is_inline(kernel.code[coefficient])) ++terms;
  }
  return terms >= long_enough;
}

int rows_that_fit(const ir::Kernel& kernel, ir::LoopId loop) {
  if (kernel.loops[loop].has_group_rows()) return 1;
  // Beyond this many cycles a row fills the processor's window, and has work enough of its own to overlap.
  constexpr int fills_the_window = 400;
  const int cost = ir::cost_of(kernel, ir::scope_of_loop(loop));
  if (cost > fills_the_window) return 1;
  // A float loop has two rows in each of these. With a body as light as Lennard-Jones, more would gain 2 % on a long
  // list, and lose as much to padding on a short one.
  constexpr int light = 45;
  if (kernel.loops[loop].in_float && cost <= light) return 2;

  // The fields of all rows together should take at most three quarters of the registers.
  const auto is_field = [&](const ir::Instruction& one) { return one.op == Op::field && one.loop == loop; };
  const auto fields = std::ranges::count_if(kernel.code, is_field);
  if (fields > 12) return 1;
  return fields > abi::plane_width && !has_long_polynomial(kernel, loop) ? 2 : 4;
}

std::vector<StageCut> cut_into_stages(const ir::Kernel& kernel, ir::LoopId loop) {
  return StageCutter(kernel, loop).run();
}

}  // namespace pdsl::emit::cpu
