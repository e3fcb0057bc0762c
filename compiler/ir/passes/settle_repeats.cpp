#include <set>

#include "compiler/ir/builder.hpp"
#include "compiler/ir/known_values.hpp"
#include "compiler/ir/optimise.hpp"
#include "compiler/ir/passes/passes.hpp"

namespace pdsl::ir {
namespace {

/// Gives the body without what neither these words nor the carried values that they need depend on. Adds the latter.
Kernel body_for(const Repetition& loop, std::set<int>& words) {
  for (;;) {
    Kernel body = *loop.body;
    rewrite(body, [&](Builder& b, const Instruction& one, Value /*old*/) {
      return one.op == Op::pass_on && !words.contains(one.get<Component>().index) ? no_value : b.add(one);
    });
    remove_dead_code(body);
    const std::size_t before = words.size();
    for (const Instruction& one : body.code) {
      if (one.op == Op::carried) words.insert(one.get<Component>().index);
    }
    if (words.size() == before) return body;
  }
}

int place_among(const std::set<int>& words, const Instruction& one) {
  return static_cast<int>(std::distance(words.begin(), words.find(one.get<Component>().index)));
}

/// Gives a `repeat` that carries only what these words need, and has constants and globals inside its body.
Instruction settled(const Builder& outer, const Instruction& repeat, std::set<int>& words) {
  const auto& loop = repeat.get<Repetition>();
  Kernel body = body_for(loop, words);
  const auto carried = static_cast<int>(words.size());
  Values args;
  for (const int word : words) args.push_back(repeat.args[word]);
  Values parameters;
  rewrite(body, [&](Builder& b, Instruction one, Value /*old*/) {
    if (one.op == Op::carried || one.op == Op::pass_on) one.attributes = Component{place_among(words, one)};
    if (one.op != Op::parameter) return b.add(one);
    const Value given = repeat.args[loop.carried + one.get<Component>().index];
    if (outer.at(given).op == Op::constant || outer.at(given).op == Op::global) return b.add(outer.at(given));
    return b.parameter(one.type, {intern(parameters, given)});
  });
  optimise(body);
  append(args, parameters);
  return {Op::repeat, MachineType::f64, args,
          Repetition{loop.first, loop.end, carried, loop.is_seldom_needed, std::make_shared<Kernel>(std::move(body))}};
}

}  // namespace

void settle_repeats(Kernel& kernel) {
  if (!has_operation(kernel, Op::repeat)) return;
  const Kernel given = kernel;
  KnownValues known(given);
  rewrite(kernel, [&](Builder& b, const Instruction& one, Value at) {
    return known.of(at) ? b.constant(one.type, *known.of(at)) : b.add(one);
  });
  remove_dead_code(kernel);

  const std::vector<Instruction> old = kernel.code;
  std::map<Value, std::set<int>> words_of;
  for (const Instruction& one : old) {
    if (one.op == Op::word && old[one.args[0]].op == Op::repeat) {
      words_of[one.args[0]].insert(one.get<Component>().index);
    }
  }
  rewrite(kernel, [&](Builder& b, const Instruction& one, Value at) {
    if (one.op == Op::repeat) return b.add(settled(b, one, words_of.at(at)));
    if (one.op != Op::word || !words_of.contains(old[at].args[0])) return b.add(one);
    return b.word(one.type, one.args[0], {place_among(words_of.at(old[at].args[0]), one)});
  });
}

}  // namespace pdsl::ir
