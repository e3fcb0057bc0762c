#include "compiler/ir/known_values.hpp"

#include <algorithm>

#include "compiler/ir/evaluate.hpp"

namespace pdsl::ir {

Known KnownValues::of(Value value) {
  while (std::ssize(values_) <= value) values_.push_back(work_out(static_cast<Value>(values_.size())));
  return values_[value];
}

Known KnownValues::fails(Value check) {
  of(check);
  return of_logic({Op::both, MachineType::mask, kernel_.code[check].args});
}

/// One known argument may settle these.
Known KnownValues::of_logic(const Instruction& one) const {
  const Known first = values_[one.args[0]];
  const Known second = values_[one.args[1]];
  if (one.op == Op::select) return !first ? std::nullopt : *first != 0 ? second : values_[one.args[2]];
  const abi::Word decisive = one.op == Op::either ? 1 : 0;
  if (first == decisive || second == decisive) return decisive;
  return first ? second : std::nullopt;
}

Known KnownValues::of_element(const Instruction& one) const {
  abi::Word offset = 0;
  for (std::size_t at = 1; at < one.args.size(); at += 2) {
    const Known index = values_[one.args[at]];
    const abi::Word length = values_[one.args[at + 1]].value();
    if (!index) return std::nullopt;
    offset = offset * length + (*index < length ? *index : 0);
  }
  return values_[kernel_.code[one.args[0]].args[offset]];
}

std::vector<Known> KnownValues::run(const Instruction& repeat) const {
  const auto& loop = repeat.get<Repetition>();
  const Kernel& body = *loop.body;
  std::vector<Known> carried(loop.carried);
  for (int at = 0; at < loop.carried; ++at) carried[at] = values_[repeat.args[at]];
  std::int64_t turn = loop.first;
  KnownValues inner(body, [&](const Instruction& one) -> Known {
    if (one.op == Op::turn) return turn;
    if (one.op == Op::carried) return carried[one.get<Component>().index];
    return one.op == Op::parameter ? values_[repeat.args[loop.carried + one.get<Component>().index]] : std::nullopt;
  });
  inner.of(body.size() - 1);

  // A body may hold a long array, which is the same in every turn.
  std::vector<bool> changes(body.code.size());
  Values changing;
  for (Value at = 0; at < body.size(); ++at) {
    const Instruction& one = body.code[at];
    changes[at] = one.op == Op::turn || one.op == Op::carried || one.op == Op::pass_on ||
                  std::ranges::any_of(one.args, [&](Value arg) { return changes[arg]; });
    if (changes[at]) changing.push_back(at);
  }
  for (; turn < loop.end; ++turn) {
    for (const Value at : changing) inner.values_[at] = inner.work_out(at);
    for (const Value at : changing) {
      const Instruction& one = body.code[at];
      if (one.op == Op::pass_on) carried[one.get<Component>().index] = inner.values_[one.args[0]];
    }
    if (std::ranges::none_of(carried, &Known::has_value)) break;
  }
  return carried;
}

Known KnownValues::work_out(Value value) {
  const Instruction& one = kernel_.code[value];
  if (one.op == Op::constant) return one.get<Literal>().bits;
  if (one.args.empty()) return source_ ? source_(one) : std::nullopt;
  if (one.op == Op::select || one.op == Op::both || one.op == Op::either) return of_logic(one);
  if (one.op == Op::element) return of_element(one);
  if (one.op == Op::repeat) words_[value] = run(one);
  if (one.op == Op::word && words_.contains(one.args[0])) return words_[one.args[0]][one.get<Component>().index];
  if (one.op == Op::array || is_effect(one.op)) return std::nullopt;
  arguments_.clear();
  for (const Value arg : one.args) {
    if (!values_[arg]) return std::nullopt;
    arguments_.push_back(*values_[arg]);
  }
  return evaluate(one, kernel_.code[one.args[0]].type, arguments_);
}

}  // namespace pdsl::ir
