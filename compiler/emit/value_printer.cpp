#include "compiler/emit/value_printer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "compiler/emit/spelling.hpp"
#include "runtime-core/abi/kernel.hpp"

namespace pdsl::emit {

using ir::Instruction;
using ir::Op;
using ir::Scalar;
using ir::Value;
using Bound = abi::Binding::Kind;

namespace {

std::string plane(const Instruction& field) { return fmt::format("other{}_{}", field.a, field.b / abi::plane_width); }

}  // namespace

ValuePrinter::ValuePrinter(const ir::Kernel& source, const abi::Description& module)
    : kernel(source),
      description(module),
      level_(ir::levels(source)),
      printed_(source.code.size()),
      defined_in_(source.code.size(), -1) {}

void ValuePrinter::need(Value root) {
  for (std::vector<Value> open = {root}; !open.empty();) {
    const Value value = open.back();
    if (!printed_[value] && is_defined(value)) recall(value);
    const auto missing = std::ranges::find_if(code_[value].args, [&](Value arg) { return !printed_[arg]; });
    if (!printed_[value] && missing != code_[value].args.end()) {
      open.push_back(*missing);
      continue;
    }
    if (!printed_[value] && !is_inline(value)) print_value(value);
    printed_[value] = true;
    open.pop_back();
  }
}

void ValuePrinter::mark_printed(Value value) {
  printed_[value] = true;
  if (!is_defined(value)) defined_in_[value] = static_cast<int>(text.phases.size()) - 1;
}

void ValuePrinter::end_phase() {
  if (phase().empty()) return;
  text.phases.emplace_back();
  for (std::size_t at = 0; at < code_.size(); ++at) printed_[at] = printed_[at] && level_[at] == ir::uniform_level;
}

/// Brings a value from an earlier phase. A column still has what was loaded, since all stores come last.
void ValuePrinter::recall(Value value) {
  if (ir::is_load(code_[value].op)) return print_value(value);
  if (held_.insert(value).second) {
    text.held.push_back(fmt::format("{} {};", type_of(value), variable(value)));
    text.phases[defined_in_[value]].push_back(fmt::format("HELD.{0} = {0};", variable(value)));
  }
  phase().push_back(fmt::format("const {0} {1} = HELD.{1};", type_of(value), variable(value)));
  mark_printed(value);
}

void ValuePrinter::forget_loop(int loop) {
  body.planes.clear();
  for (std::size_t at = 0; at < code_.size(); ++at) printed_[at] = printed_[at] && level_[at] != loop;
}

std::string ValuePrinter::start_draw(Value draw) {
  const ir::Values& args = code_[draw].args;
  text.uniform.push_back(
      fmt::format("const Philox random{} = generator(launch, {:#x}, {});", draw, code_[draw].bits, name(args[2])));
  return fmt::format("random{}.counter({}, {})", draw, name(args[0]), name(args[1]));
}

void ValuePrinter::need_together(const ir::Values& draws) {
  Lines counters;
  for (const Value draw : draws) {
    for (const Value arg : code_[draw].args) need(arg);
    counters.push_back(start_draw(draw));
  }
  phase().push_back(fmt::format("Philox::Counter counters{}[] = {{{}}};", draws.front(), fmt::join(counters, ", ")));
  phase().push_back(fmt::format("Philox::run_rounds(counters{});", draws.front()));
  for (std::size_t at = 0; at < draws.size(); ++at) {
    phase().push_back(fmt::format("const Draw {} = counters{}[{}].draw();", variable(draws[at]), draws.front(), at));
    mark_printed(draws[at]);
  }
}

void ValuePrinter::print_value(Value value) {
  const Instruction& one = code_[value];
  if (one.op == Op::draw) {
    const std::string counter = start_draw(value);
    if (is_staged(value)) {
      define_in_loop("Philox::Counter", fmt::format("counters{}", value), counter);
      body.lines.push_back(fmt::format("Philox::run_rounds(counters{});", value));
    }
  }
  if (one.op == Op::field && body.planes.emplace(one.a, one.b / abi::plane_width).second) {
    const ir::Loop& loop = kernel.loops[one.loop];
    define_in_loop("Plane", plane(one),
                   fmt::format("{}.plane({}, {}, {})", row(), array(loop.records()),
                               one.a + (loop.is_numbered() ? 1 : 0), one.b / abi::plane_width));
  }
  if (body.stages && body.stages->crosses[value]) {
    return do_in_loop(fmt::format("{} = {};", name(value), expression(value)));
  }
  if (level_[value] >= 0) return define_in_loop(type_of(value), variable(value), expression(value));
  (level_[value] == ir::particle_level ? phase() : text.uniform)
      .push_back(fmt::format("const {} {} = {};", type_of(value), variable(value), expression(value)));
  mark_printed(value);
}

void ValuePrinter::define_in_loop(std::string_view type, std::string_view variable, std::string_view value) {
  body.lines.push_back(
      fmt::format(fmt::runtime(body.stages ? "LET({}, {}) = {};" : "const {} {} = {};"), type, variable, value));
}

void ValuePrinter::do_in_loop(const std::string& statement) {
  body.lines.push_back((body.stages ? "EACH_ROW " : "") + statement);
}

bool ValuePrinter::is_inline(Value value) const {
  return code_[value].op == Op::constant || code_[value].op == Op::negate;
}

/// A suffix keeps a user's name apart from every keyword, macro and name of ours.
std::string ValuePrinter::variable(Value value) const {
  return code_[value].name.empty() ? fmt::format("v{}", value)
                                   : fmt::format("{}_v{}", identifier(code_[value].name), value);
}

std::string ValuePrinter::name(Value value) const {
  if (is_inline(value)) return expression(value);
  if (!is_staged(value)) return variable(value);
  return body.stages->crosses[value] ? "KEPT." + variable(value) : variable(value) + "[k]";
}

std::string ValuePrinter::type_of(Value value) const {
  const Instruction& one = code_[value];
  return one.op == Op::draw     ? "Draw"
         : ir::is_shift(one.op) ? fmt::format("Vector<{}>", one.args.size())
                                : type_name(one.type);
}

std::string ValuePrinter::array(Bound kind, int index) const {
  constexpr std::array hidden = {"id", "anchor", "carried", "scratch"};
  constexpr std::array kinds = {
      "",          "pack",  "next_pack",    "neighbors",          "neighbor_slices", "groups", "group_slices",
      "constants", "count", "whole_groups", "whole_group_slices", "next_shares",     "shares"};
  if (kind != Bound::column) return fmt::format("{}{}", kinds[static_cast<int>(kind)], index);
  if (index < 0) return hidden[-1 - index];
  return fmt::format("{}_q{}", identifier(description.types[kernel.type].quantities[index].name), index);
}

std::string ValuePrinter::list(const ir::Loop& loop) const {
  return fmt::format("{}, {}, self", array(loop.rows().first), array(loop.rows().second));
}

std::string ValuePrinter::expression(Value value) const {
  const Instruction& one = code_[value];
  std::vector<std::string> args;
  for (const Value arg : one.args) args.push_back(name(arg));
  const auto word = [&](const std::string& source) { return from_word(one.type, source); };
  switch (one.op) {
    case Op::constant: return literal(one.type, one.bits);
    case Op::global: return word(fmt::format("slot(launch.globals, {})", one.a));
    case Op::result: return word(fmt::format("slot(launch.results, {})", one.a));
    case Op::table: return word(fmt::format("look_up<{}>(launch.globals + {}, {})", one.b, one.a, args[0]));
    case Op::box: return fmt::format("box_value(launch, {})", one.a);
    case Op::step: return "integer(launch.step)";
    case Op::count: return fmt::format("integer({}.extra)", array(Bound::count, one.a));
    case Op::load:
    case Op::load_constant:
      return word(fmt::format("self.{}({}, {})",
                              one.op == Op::load && is_defined(value) ? "load_again" : ir::traits(one.op).name,
                              array(Bound::column, one.a), one.b));
    case Op::field:
      return word(fmt::format("{}{}.field[{}]", plane(one), body.stages ? "[k]" : "", one.b % abi::plane_width));
    case Op::group_constant:
      return word(fmt::format("{}.group_constant({}, {})", row(),
                              array(Bound::group_constants, kernel.loops[one.loop].interaction), one.a));
    case Op::is_own:
      return fmt::format("{}.is_own({}, {}, self)", row(), one.a + 1,
                         array(Bound::groups, kernel.loops[one.loop].list));
    case Op::present:
      if (kernel.loops[one.loop].is_numbered() || kernel.loops[one.loop].list < 0) {
        return fmt::format("{}.present()", row());
      }
      return fmt::format("{}.is_not_in({{{}, false}})", row(), list(kernel.loops[one.loop]));
    case Op::draw:
      return is_staged(value) ? fmt::format("counters{}[k].draw()", value)
                              : fmt::format("random{}({}, {})", value, args[0], args[1]);
    case Op::image_shift:
    case Op::cell_shift:
      return fmt::format("{}<{}>(*launch.geometry, {{{{{}}}}})", ir::traits(one.op).name, args.size(),
                         fmt::join(args, ", "));
    case Op::part: return fmt::format("{}.part[{}]", args[0], one.a);
    default: break;
  }
  if (one.op == Op::add && one.type == Scalar::real) {
    for (const int side : {1, 0}) {
      if (code_[one.args[side]].op == Op::negate) return args[1 - side] + " - " + name(code_[one.args[side]].args[0]);
    }
  }
  const std::string_view pattern = spelling(one.op, one.type);
  if (pattern.empty()) return fmt::format("{}({})", ir::traits(one.op).name, fmt::join(args, ", "));
  args.resize(3);
  return fmt::format(fmt::runtime(pattern), args[0], args[1], args[2]);
}

}  // namespace pdsl::emit
