#include "compiler/ir/repeat.hpp"

#include <algorithm>
#include <utility>

namespace pdsl::ir {

std::vector<bool> differs_by_turn(const Kernel& kernel, const TrialTurn& turn) {
  std::vector<bool> differs(kernel.size() - turn.counter);
  differs[0] = true;
  for (const TrialTurn::Carried& one : turn.carried) differs[one.placeholder - turn.counter] = true;
  // The whole way from an input of a derivative to its output must be in one kernel.
  for (Value at = turn.counter; at < kernel.size(); ++at) {
    const Instruction& one = kernel.code[at];
    if (one.op == Op::derivative && one.args[1] >= turn.counter) differs[one.args[1] - turn.counter] = true;
  }
  const auto is_marked = [&](Value arg) { return arg >= turn.counter && differs[arg - turn.counter]; };
  for (Value at = turn.counter; at < kernel.size(); ++at) {
    if (std::ranges::any_of(kernel.code[at].args, is_marked)) differs[at - turn.counter] = true;
  }
  return differs;
}

Instruction outline(const Kernel& kernel, const TrialTurn& turn, std::int64_t first, std::int64_t end) {
  const auto carried = static_cast<int>(turn.carried.size());
  Instruction repeat{Op::repeat};
  Kernel body{.label = {"for", "one turn"}, .origins = kernel.origins};
  Builder b(body);
  std::map<Value, Value> inside = {{turn.counter, b.add({Op::turn, MachineType::i64})}};
  for (int at = 0; at < carried; ++at) {
    const TrialTurn::Carried& one = turn.carried[at];
    inside[one.placeholder] = b.carried(kernel.code[one.first].type, {at});
    repeat.args.push_back(one.first);
  }

  // An array is no value that could be handed over, so the body lists its elements again.
  const std::function<Value(Value)> bring = [&](Value value) {
    if (const auto found = inside.find(value); found != inside.end()) return found->second;
    Instruction one = kernel.code[value];
    if (one.op == Op::constant || one.op == Op::array) {
      for (Value& arg : one.args) arg = bring(arg);
      return inside[value] = b.add(one);
    }
    repeat.args.push_back(value);
    const Value parameter = b.parameter(one.type, {static_cast<int>(repeat.args.size()) - 1 - carried});
    b.suggest_name(parameter, one.name);
    return inside[value] = parameter;
  };

  const std::vector<bool> differs = differs_by_turn(kernel, turn);
  for (Value at = turn.counter; at < kernel.size(); ++at) {
    if (!differs[at - turn.counter] || inside.contains(at)) continue;
    Instruction one = kernel.code[at];
    // A derivative from outside the loop must still find its way through the name that it knows.
    const bool is_input_alone =
        one.op == Op::named && (one.args[0] < turn.counter || !differs[one.args[0] - turn.counter]);
    for (Value& arg : one.args) arg = bring(is_input_alone ? at : arg);
    inside[at] = b.add(one);
  }
  for (int at = 0; at < carried; ++at) b.pass_on({at}, bring(turn.carried[at].next));
  repeat.attributes = Repetition{first, end, carried, false, std::make_shared<Kernel>(std::move(body))};
  return repeat;
}

TangentLoop::TangentLoop(Builder& b, const Instruction& repeat, const std::vector<int>& by) {
  Repetition loop = repeat.get<Repetition>();
  Kernel body = *loop.body;
  std::map<int, Value> inputs;  // The keys of these two are places among the arguments.
  std::map<int, Value> outputs;
  const auto name_inputs = [&](Builder& inner, const Instruction& one, Value /*old*/) {
    const Value value = inner.add(one);
    if (one.type != MachineType::f64) return value;
    if (one.op == Op::pass_on) outputs[one.get<Component>().index] = one.args[0];
    if (one.op != Op::carried && one.op != Op::parameter) return value;
    const int place = one.get<Component>().index + (one.op == Op::parameter ? loop.carried : 0);
    return inputs[place] = inner.make(Op::named, {value});
  };
  rewrite(body, name_inputs, Repeats::kept);

  Builder inner(body);
  Values args(repeat.args.begin(), repeat.args.begin() + loop.carried);
  for (int direction = 0; direction < std::ssize(by); ++direction) {
    std::map<int, Value> tangents;
    for (const auto& [word, next] : outputs) {
      const int tangent = tangent_of_[{word, direction}] = static_cast<int>(args.size());
      tangents[word] = inner.carried(MachineType::f64, {tangent});
      args.push_back(b.real(word == by[direction] ? 1 : 0));
    }
    for (const auto& [word, next] : outputs) {
      const bool is_by_parameter = by[direction] >= loop.carried;
      Value sum = is_by_parameter ? inner.make(Op::derivative, {next, inputs.at(by[direction])}) : inner.real(0);
      for (const auto& [other, tangent] : tangents) {
        sum = inner.plus(sum, inner.times(inner.make(Op::derivative, {next, inputs.at(other)}), tangent));
      }
      inner.pass_on({tangent_of_.at({word, direction})}, sum);
    }
  }
  const int carried_before = std::exchange(loop.carried, static_cast<int>(args.size()));
  args.insert(args.end(), repeat.args.begin() + carried_before, repeat.args.end());
  loop.body = std::make_shared<Kernel>(std::move(body));
  loop_ = b.add({Op::repeat, MachineType::f64, args, loop});
}

}  // namespace pdsl::ir
