#include "compiler/ir/builder.hpp"

#include <algorithm>
#include <utility>

#include "compiler/ir/evaluate.hpp"

namespace pdsl::ir {

std::optional<abi::Word> Builder::bits_of(Value value) const {
  return at(value).op == Op::constant ? std::optional(at(value).bits) : std::nullopt;
}

std::optional<double> Builder::real_of(Value value) const {
  if (at(value).op != Op::constant || at(value).type != Scalar::real) return std::nullopt;
  return abi::real(at(value).bits);
}

void Builder::suggest_name(Value value, const std::string& name) {
  if (value != no_value && at(value).name.empty()) kernel_.code[value].name = name;
}

std::optional<Value> Builder::fold_logic(const Instruction& one) {
  if (one.op == Op::select) {
    if (const auto holds = bits_of(one.args[0])) return one.args[*holds != 0 ? 1 : 2];
    if (one.args[1] == one.args[2]) return one.args[1];
  } else if (one.op == Op::both || one.op == Op::either) {
    for (const int side : {0, 1}) {
      if (const auto holds = bits_of(one.args[side])) {
        return one.args[(*holds != 0) == (one.op == Op::both) ? 1 - side : side];
      }
    }
    if (one.args[0] == one.args[1]) return one.args[0];
  } else if (one.op == Op::logical_not && at(one.args[0]).op == Op::logical_not) {
    return at(one.args[0]).args[0];
  } else if (one.op == Op::check && (bits_of(one.args[0]) == 0U || bits_of(one.args[1]) == 0U)) {
    return no_value;
  }
  if (one.type == Scalar::real || one.args.empty()) return std::nullopt;
  abi::Words args;
  for (const Value arg : one.args) {
    if (!bits_of(arg)) return std::nullopt;
    args.push_back(at(arg).bits);
  }
  const std::optional<abi::Word> value = evaluate(one, at(one.args[0]).type, args);
  return value ? std::optional(constant(one.type, *value)) : std::nullopt;
}

Value Builder::add(Instruction one) {
  if (const std::optional<Value> folded = fold_logic(one)) return *folded;
  const auto fresh = static_cast<Value>(kernel_.code.size());
  if (shares_) {
    const bool commutes = one.op == Op::add || one.op == Op::multiply || one.op == Op::equal || one.op == Op::both ||
                          one.op == Op::either || one.op == Op::least || one.op == Op::greatest;
    if (commutes) std::ranges::sort(one.args);
    const auto [entry, is_new] =
        known_.emplace(std::tuple(one.op, one.type, one.args, one.a, one.b, one.loop, one.bits), fresh);
    if (!is_new) return entry->second;
  }
  kernel_.code.push_back(std::move(one));
  return fresh;
}

Value Builder::make(Op op, Values args) {
  Scalar type = at(args.back()).type;
  if (op >= Op::less && op <= Op::is_outside) type = Scalar::boolean;
  if (op == Op::to_real || op == Op::unit) type = Scalar::real;
  if (op == Op::to_integer) type = Scalar::integer;
  return add({op, type, std::move(args)});
}

Value Builder::dot(const Values& x, const Values& y) {
  Value sum = times(x[0], y[0]);
  for (std::size_t at = 1; at < x.size(); ++at) sum = plus(sum, times(x[at], y[at]));
  return sum;
}

Value Builder::combine(abi::Reducer reducer, Value x, Value y) {
  return make(reducer == abi::Reducer::sum ? Op::add : reducer == abi::Reducer::min ? Op::least : Op::greatest, {x, y});
}

void rewrite(Kernel& kernel, const Rule& rule, bool shares) {
  std::vector<Instruction> old = std::exchange(kernel.code, {});
  Builder builder(kernel, shares);
  Values renamed;
  renamed.reserve(old.size());
  for (Instruction& one : old) {
    for (Value& arg : one.args) arg = renamed[arg];
    renamed.push_back(rule(builder, one, static_cast<Value>(renamed.size())));
    builder.suggest_name(renamed.back(), one.name);
  }
}

std::vector<int> use_counts(const Kernel& kernel) {
  std::vector<int> counts(kernel.code.size());
  for (const Instruction& one : kernel.code) {
    for (const Value arg : one.args) ++counts[arg];
  }
  return counts;
}

}  // namespace pdsl::ir
