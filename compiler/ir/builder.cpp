#include "compiler/ir/builder.hpp"

#include <algorithm>
#include <utility>

#include "compiler/ir/evaluate.hpp"

namespace pdsl::ir {

std::optional<abi::Word> Builder::bits_of(Value value) const {
  return at(value).op == Op::constant ? std::optional(at(value).get<Literal>().bits) : std::nullopt;
}

std::optional<double> Builder::real_of(Value value) const {
  if (at(value).op != Op::constant || at(value).type != MachineType::f64) return std::nullopt;
  return abi::real(at(value).get<Literal>().bits);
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
  } else if (one.op == Op::check && (is_false(one.args[check_arg::fails]) || is_false(one.args[check_arg::guard]))) {
    return no_value;
  } else if (one.op == Op::request || one.op == Op::tally) {
    return is_false(one.args[0]) ? std::optional(no_value) : std::nullopt;
  }
  if (one.type == MachineType::f64 || one.args.empty()) return std::nullopt;
  if (abi::has_32_bits(one.type) || one.op == Op::widen) return std::nullopt;
  abi::Words args;
  for (const Value arg : one.args) {
    if (!bits_of(arg)) return std::nullopt;
    args.push_back(*bits_of(arg));
  }
  const std::optional<abi::Word> value = evaluate(one, at(one.args[0]).type, args);
  return value ? std::optional(constant(one.type, *value)) : std::nullopt;
}

Value Builder::add(Instruction one) {
  if (const std::optional<Value> folded = fold_logic(one)) return *folded;
  const Value fresh = kernel_.size();
  if (repeats_ == Repeats::shared) {
    if (has_trait(one.op, commutes)) std::ranges::sort(one.args);
    const auto [entry, is_new] =
        known_.emplace(std::tuple(one.op, one.type, one.args, one.attributes, one.loop), fresh);
    if (!is_new) return entry->second;
  }
  kernel_.code.push_back(std::move(one));
  return fresh;
}

Value Builder::make(Op op, Values args) {
  const OpInfo& known = info(op);
  MachineType type = at(args.back()).type;
  if (known.signature.gives == Signature::Gives::f64) type = MachineType::f64;
  if (known.signature.gives == Signature::Gives::i64) type = MachineType::i64;
  if (known.signature.gives == Signature::Gives::mask) type = MachineType::mask;
  if (abi::has_32_bits(at(args.back()).type)) type = abi::narrowed(type);
  return add({op, type, std::move(args), known.attributes});
}

Value Builder::in_loop(LoopId loop, Op op, Values args) {
  const MachineType type = info(op).signature.gives == Signature::Gives::mask ? MachineType::mask : MachineType::f64;
  return add({op, type, std::move(args), NoAttributes{}, loop});
}

Value Builder::narrow(Value x) {
  if (at(x).op == Op::widen) return at(x).args[0];
  const MachineType type = abi::narrowed(at(x).type);
  const std::optional<abi::Word> bits = bits_of(x);
  if (!bits) return add({Op::narrow, type, {x}});
  return constant(type, type == MachineType::i32 ? static_cast<abi::Word>(static_cast<std::int32_t>(*bits)) : *bits);
}

Value Builder::draw(const Draw& draw) {
  const std::optional<abi::Word> place = bits_of(draw.place);
  if (!place) return make(Op::draw_at, {draw.first_id, draw.second_id, step(), draw.place});
  return add({Op::draw, MachineType::i64, {draw.first_id, draw.second_id, step()}, DrawPlace{*place}});
}

Value Builder::reduce(const Reduction& reduction) {
  return add({.op = Op::reduce,
              .type = at(reduction.term).type,
              .args = {reduction.start, reduction.where, reduction.term},
              .attributes = ReduceBy{reduction.reducer},
              .loop = reduction.loop,
              .name = reduction.name});
}

void Builder::check(const Check& check) {
  Values args = {check.fails, check.guard};
  if (check.index != no_value) args.push_back(check.index);
  add({Op::check, MachineType::mask, args, FaultSite{check.site}});
}

void Builder::request(abi::RequestListId list, Value is_wanted, Values record) {
  record.insert(record.begin(), is_wanted);
  add({Op::request, MachineType::mask, std::move(record), RequestTo{list}});
}

Value Builder::dot(const Values& x, const Values& y) {
  Value sum = times(x[0], y[0]);
  for (std::size_t at = 1; at < x.size(); ++at) sum = plus(sum, times(x[at], y[at]));
  return sum;
}

/// Horner's rule is one long chain, for which a processor must wait. So it goes in x^4, over cubics that do not wait
/// for one another.
Value Builder::polynomial(const Values& terms, Value x) {
  constexpr std::size_t block = 4;
  const Value square = times(x, x);
  const Value fourth = times(square, square);
  const auto step = [&](Value sum, Value factor, Value term) {
    return sum == no_value ? term : plus(times(sum, factor), term);
  };
  Value sum = no_value;
  Value cubic = no_value;
  for (std::size_t power = terms.size(); power-- > 0;) {
    cubic = step(cubic, x, terms[power]);
    if (power % block == 0) sum = step(sum, fourth, std::exchange(cubic, no_value));
  }
  return sum;
}

Value Builder::combine(abi::Reducer reducer, Value x, Value y) {
  return make(reducer == abi::Reducer::sum ? Op::add : reducer == abi::Reducer::min ? Op::least : Op::greatest, {x, y});
}

void rewrite(Kernel& kernel, const Rule& rule, Repeats repeats) {
  std::vector<Instruction> old = std::exchange(kernel.code, {});
  Builder builder(kernel, repeats);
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
