#include "compiler/ir/stages.hpp"

#include <algorithm>
#include <map>

#include "runtime-core/abi/kernel.hpp"

namespace pdsl::ir {
namespace {

class StageCutter {
 public:
  StageCutter(const Kernel& kernel, int loop)
      : code_(kernel.code), args_(code_.size()), users_(code_.size()), depth_(code_.size()) {
    const std::vector<int> level = levels(kernel);
    for (Value at = 0; at < std::ssize(code_); ++at) {
      if ((code_[at].op == Op::reduce ? code_[at].loop : level[at]) != loop || code_[at].op == Op::negate) continue;
      body_.push_back(at);
      for (Value arg : code_[at].args) {
        while (code_[arg].op == Op::negate) arg = code_[arg].args[0];  // a sign is printed where it is used
        if (level[arg] != loop) continue;
        args_[at].push_back(arg);
        users_[arg].push_back(at);
        depth_[at] = std::max(depth_[at], depth_[arg] + (is_slow(code_[arg].op) ? 1 : 0));
      }
      stages_.count = std::max(stages_.count, depth_[at] + 1);
    }
    stages_.of.assign(code_.size(), -1);
    stages_.crosses.resize(code_.size());
  }

  Stages run() {
    place_late();
    load_planes_once();
    divide_late();
    move_up_what_frees_a_value();
    for (const Value at : body_) {
      stages_.crosses[at] =
          std::ranges::any_of(users_[at], [&](Value user) { return stages_.of[user] > stages_.of[at]; });
    }
    return std::move(stages_);
  }

 private:
  /// Slow operations come as soon as they can, and the rest only when needed.
  void place_late() {
    for (auto at = body_.rbegin(); at != body_.rend(); ++at) {
      int& stage = stages_.of[*at] = is_slow(code_[*at].op) ? depth_[*at] : stages_.count - 1;
      for (const Value user : users_[*at]) stage = std::min(stage, stages_.of[user]);
    }
  }

  void load_planes_once() {
    std::map<std::pair<int, int>, Values> planes;
    for (const Value at : body_) {
      if (code_[at].op == Op::field) planes[{code_[at].a, code_[at].b / abi::plane_width}].push_back(at);
    }
    for (const auto& [plane, fields] : planes) {
      const int first = stages_.of[std::ranges::min(fields, {}, [&](Value field) { return stages_.of[field]; })];
      for (const Value field : fields) stages_.of[field] = first;
    }
  }

  /// Where the only slow operations are divisions, the cut comes before them. Fetching the neighbours is then all that
  /// the first stage waits for, and one divisor crosses in place of its reciprocal and its test against the cutoff.
  void divide_late() {
    const auto is_other_slow = [&](Value at) { return is_slow(code_[at].op) && code_[at].op != Op::reciprocal; };
    if (stages_.count != 2 || std::ranges::any_of(body_, is_other_slow)) return;
    for (const Value at : body_) {
      if (code_[at].op == Op::reciprocal) stages_.of[at] = 1;
    }
  }

  /// An operation moves up to its arguments if one of them then need not cross. What may be a division stays in the
  /// late stage, where the divider is idle.
  void move_up_what_frees_a_value() {
    for (const Value at : body_) {
      if (code_[at].op == Op::inverse_from) continue;
      int earliest = depth_[at];
      for (const Value arg : args_[at]) earliest = std::max(earliest, stages_.of[arg]);
      const auto is_freed = [&](Value arg) {
        return code_[at].op == Op::part ||
               std::ranges::all_of(users_[arg], [&](Value user) { return user == at || stages_.of[user] <= earliest; });
      };
      if (!users_[at].empty() && std::ranges::any_of(args_[at], is_freed)) stages_.of[at] = earliest;
    }
  }

  const std::vector<Instruction>& code_;
  Values body_;
  std::vector<Values> args_;  ///< Inside the loop.
  std::vector<Values> users_;
  std::vector<int> depth_;  ///< Slow operations in the longest chain that leads to a value.
  Stages stages_;
};

}  // namespace

bool is_slow(Op op) {
  return traits(op).cost >= traits(Op::reciprocal).cost && !is_shift(op) && !is_loop_leaf(op) && op != Op::mix;
}

int rows_that_fit(const Kernel& kernel, int loop) {
  if (kernel.loops[loop].is_numbered()) return 1;
  const auto held = std::ranges::count_if(
      kernel.code, [&](const Instruction& one) { return one.loop == loop && one.op == Op::field; });
  constexpr int fills_the_window = 400;  // cycles, beyond which a row has work enough of its own to overlap
  return cost_at(kernel, loop) > fills_the_window || held > 12 ? 1 : held > abi::plane_width ? 2 : 4;
}

Stages cut_into_stages(const Kernel& kernel, int loop) { return StageCutter(kernel, loop).run(); }

}  // namespace pdsl::ir
