#include "compiler/emit/kernel_printer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "compiler/emit/loop_printer.hpp"
#include "compiler/emit/spelling.hpp"
#include "runtime-core/abi/kernel.hpp"

namespace pdsl::emit {
namespace {

using ir::Instruction;
using ir::Op;
using ir::Value;
using Bound = abi::Binding::Kind;

/// Prints a particle's own draws two at a time, in a phase that then has all the registers.
void print_draws(ValuePrinter& values) {
  const std::vector<Instruction>& code = values.kernel.code;
  ir::Values pair;
  for (Value at = 0; at < std::ssize(code); ++at) {
    if (code[at].op != Op::draw || values.level(at) != ir::particle_level || values.is_defined(at)) continue;
    pair.push_back(at);
    if (pair.size() == 2) values.need_together(std::exchange(pair, {}));
  }
  values.end_phase();
}

/// Prints slow operations that do not depend on one another next to each other, where a CPU can overlap them.
void print_slow_values(ValuePrinter& values) {
  const std::vector<Instruction>& code = values.kernel.code;
  std::vector<int> depths(code.size());
  std::multimap<int, Value> by_depth;
  for (Value at = 0; at < std::ssize(code); ++at) {
    if (values.level(at) != ir::particle_level) continue;
    for (const Value arg : code[at].args) depths[at] = std::max(depths[at], depths[arg]);
    if (ir::is_slow(code[at].op) && !values.is_defined(at)) by_depth.emplace(++depths[at], at);
  }
  for (const auto& [depth, value] : by_depth) values.need(value);
}

/// Prints what a loop needs of its own particle, and has not been computed yet.
void print_inputs(ValuePrinter& values, int loop) {
  const std::vector<Instruction>& code = values.kernel.code;
  for (Value at = 0; at < std::ssize(code); ++at) {
    if ((code[at].op == Op::reduce ? code[at].loop : values.level(at)) != loop) continue;
    for (Value arg : code[at].args) {
      while (code[arg].op == Op::negate) arg = code[arg].args[0];
      if (values.level(arg) == ir::particle_level && !values.is_defined(arg) && !ir::is_load(code[arg].op)) {
        values.need(arg);
      }
    }
  }
}

std::string statement(const ValuePrinter& values, const Instruction& effect) {
  const std::string value = values.name(effect.args[0]);
  switch (effect.op) {
    case Op::store:
      return fmt::format("self.store({}, {}, {});", values.array(Bound::column, effect.a), effect.b,
                         to_word(effect.type, value));
    case Op::check: {
      const std::string index = effect.args.size() == 3 ? ", " + values.name(effect.args[2]) : "";
      return fmt::format("self.fault_if({}, {}, {}{});", value, values.name(effect.args[1]), effect.a, index);
    }
    case Op::drift: return fmt::format("self.stale_if({});", value);
    default:
      return fmt::format("self.store_once(launch.{}, {}, {});", effect.op == Op::store_global ? "globals" : "results",
                         effect.a, to_word(effect.type, value));
  }
}

/// Stores come after all loads, and a record's fields are published together.
void print_effects(ValuePrinter& values) {
  std::vector<Instruction> effects;
  for (Value at = 0; at < std::ssize(values.kernel.code); ++at) {
    const Instruction& one = values.kernel.code[at];
    if (!ir::is_effect(one.op) || values.level(at) >= 0) continue;
    for (const Value arg : one.args) values.need(arg);
    effects.push_back(one);
  }
  std::map<std::pair<int, int>, Lines> planes;
  for (const Instruction& effect : effects) {
    if (effect.op != Op::publish) {
      values.phase().push_back(statement(values, effect));
      continue;
    }
    Lines& fields = planes[{effect.a, effect.b / abi::plane_width}];
    fields.resize(abi::plane_width, "real(0.0)");
    fields[effect.b % abi::plane_width] = to_word(effect.type, values.name(effect.args[0]));
  }
  for (const auto& [plane, fields] : planes) {
    values.phase().push_back(fmt::format("self.publish({}, {}, {{{{{}}}}});",
                                         values.array(Bound::pack_to_write, plane.first), plane.second,
                                         fmt::join(fields, ", ")));
  }
}

}  // namespace

KernelText print_kernel(const ir::Kernel& kernel, const abi::Kernel& described, const abi::Description& description,
                        bool is_for_cpu) {
  ValuePrinter values(kernel, description);
  for (const abi::Binding& binding : described.bindings) {
    values.text.arrays.push_back(
        fmt::format("const abi::View {} = views[{}];", values.array(binding), values.text.arrays.size()));
  }
  for (int loop = 0; loop < std::ssize(kernel.loops); ++loop) {
    if (is_for_cpu) {
      print_inputs(values, loop);
      values.end_phase();
      if (loop == 0) print_prefetch_of_shares(values);
    }
    print_loop(values, loop, is_for_cpu);
    if (is_for_cpu) values.end_phase();
  }
  if (is_for_cpu) {
    print_draws(values);
    print_slow_values(values);
  }
  print_effects(values);
  return std::move(values.text);
}

}  // namespace pdsl::emit
