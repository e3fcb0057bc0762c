// The part of ValuePrinter that spells what a loop keeps from row to row: its reductions, and its checks.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

#include "compiler/emit/spelling.hpp"
#include "compiler/emit/value_printer.hpp"

namespace pdsl::emit {

using abi::MachineType;
using ir::Instruction;
using ir::Op;

std::string ValuePrinter::combined(Value reduce, const std::string& x, const std::string& y) const {
  const Instruction& one = kernel_.code[reduce];
  if (one.is_sum()) return fmt::format(fmt::runtime(spelling(Op::add, one.type)), x, y);
  return fmt::format("{}({}, {})", one.get<ir::ReduceBy>().reducer == abi::Reducer::min ? "least" : "greatest", x, y);
}

/// Says whether a value is a neighbour's separation along one axis, which is finite in a row of padding too.
bool ValuePrinter::is_separation(Value value) const {
  const auto is_coordinate = [&](Value arg) {
    const Instruction& one = kernel_.code[without_sign(kernel_, arg)];
    return one.op == Op::field && is<ir::Neighbors>(kernel_.loops[*one.loop].over) &&
           one.get<ir::RecordField>().field < plan_.state.dimension;
  };
  const Instruction& difference = kernel_.code[without_sign(kernel_, value)];
  if (difference.op == Op::fixed_difference) return true;
  return difference.op == Op::add && std::ranges::any_of(difference.args, is_coordinate);
}

MachineType ValuePrinter::type_in_rows(Value result) const {
  return kernel_.code[kernel_.code[result].args.back()].type;
}

std::string ValuePrinter::accumulate(Value reduce) const {
  const Instruction& one = kernel_.code[reduce];
  const std::string total = variable(reduce) + (type_in_rows(reduce) == MachineType::f32 ? "_part" : "");
  const std::string where = name(one.args[ir::reduce_arg::where]);
  Value term = one.args[ir::reduce_arg::term];
  if (one.op == Op::nearest) {
    return fmt::format("{0} = select({0}_nearest.take({1}, {2}, {3}), {4}, {0});", total, where,
                       name(one.args[ir::reduce_arg::squared_distance]), name(one.args[ir::reduce_arg::id]),
                       name(term));
  }
  if (!one.is_sum() || one.type != MachineType::f64) {
    return fmt::format("{0} = select({1}, {2}, {0});", total, where, combined(reduce, total, name(term)));
  }
  if (std::ssize(one.args) <= ir::reduce_arg::second_factor) {
    return fmt::format("{0} = add_if({1}, {2}, {0});", total, where, name(term));
  }
  // If one factor is sure to be finite, only the other needs a mask. The finite one goes first.
  Value factor = one.args[ir::reduce_arg::second_factor];
  if (is_separation(factor)) std::swap(term, factor);
  const char* function = is_separation(term) ? "add_finite_if" : "add_if";
  return fmt::format("{0} = {1}({2}, {3}, {4}, {0});", total, function, where, name(term), name(factor));
}

std::string ValuePrinter::declare(Accumulate sum, const std::string& start) const {
  const std::string total = fmt::format("{} {} = {};", type_of(sum.reduce), variable(sum.reduce), start);
  return kernel_.code[sum.reduce].op == Op::nearest ? fmt::format("{} Nearest {}_nearest;", total, variable(sum.reduce))
                                                    : total;
}

Values ValuePrinter::float_reductions(ir::LoopId loop) const {
  Values reductions;
  for (Value at = 0; at < kernel_.size(); ++at) {
    const Instruction& one = kernel_.code[at];
    if (one.op == Op::reduce && one.loop == loop && type_in_rows(at) == MachineType::f32) reductions.push_back(at);
  }
  return reductions;
}

Lines ValuePrinter::in_parts(ir::LoopId loop, const Lines& rows) const {
  Lines lines;
  for (const Value reduce : float_reductions(loop)) {
    const abi::Word nothing = abi::identity(kernel_.code[reduce].get<ir::ReduceBy>().reducer, MachineType::f64);
    lines.push_back(fmt::format("Real32 {}_part = {};", variable(reduce), literal(MachineType::f32, nothing)));
  }
  append(lines, rows);
  append(lines, join_parts(loop));
  return lines;
}

Lines ValuePrinter::join_parts(ir::LoopId loop) const {
  Lines lines;
  Lines must_be_finite;
  for (const Value reduce : float_reductions(loop)) {
    const Instruction& one = kernel_.code[reduce];
    const std::string total = variable(reduce);
    const std::string part =
        fmt::format("total_of({}_part, [](Real32 x, Real32 y) {{ return {}; }})", total, combined(reduce, "x", "y"));
    const std::string scale = literal(MachineType::f64, abi::word(std::ldexp(1.0, one.get<ir::ReduceBy>().exponent)));
    lines.push_back(fmt::format("{} = {};", total,
                                one.is_sum() ? fmt::format("fma({}, {}, {})", part, scale, total)
                                             : combined(reduce, total, fmt::format("{} * {}", part, scale))));
    // The least or the greatest of nothing is infinite, and that is no overflow.
    must_be_finite.push_back(one.is_sum() ? total + "_part" : combined(reduce, total + "_part", "real32(0.0F)"));
  }
  if (!lines.empty() && kernel_.loops[loop].in_float->overflow) {
    lines.push_back(fmt::format("fault_in_loop_if(self, is_not_finite({}), {});", fmt::join(must_be_finite, " + "),
                                kernel_.loops[loop].in_float->overflow->index));
  }
  return lines;
}

// A check with an index keeps a bad one. Zero is in every range, so it can stand for no failure.

/// Gives the length, if a check only compares its index with that. A loop then keeps its largest index.
std::optional<Value> ValuePrinter::length_checked_by(Value check) const {
  const Instruction& one = kernel_.code[check];
  const Instruction& test = kernel_.code[one.args[ir::check_arg::fails]];
  const bool is_plain = has_index(one) && test.op == Op::is_outside && test.args[0] == one.args[ir::check_arg::index];
  return is_plain ? std::optional(test.args[1]) : std::nullopt;
}

std::string ValuePrinter::declare(NoteFailure note) const {
  const Instruction& check = kernel_.code[note.check];
  const MachineType type = type_in_rows(note.check);
  return fmt::format("{} {}{} = {};", type_name(type), has_index(check) ? "bad_index" : "fails", note.check,
                     literal(type, 0));
}

/// A condition, or one side of it, may be known before the loop, as for the particle's own index. The rows then do
/// nothing for the check unless that holds.
std::string ValuePrinter::only_if_it_can_fail(Value check) const {
  Values conditions = {kernel_.code[check].args[ir::check_arg::fails]};
  if (kernel_.code[conditions[0]].op == Op::both) append(conditions, kernel_.code[conditions[0]].args);
  for (const Value condition : conditions) {
    if (!scopes_.is_in_loop(condition)) {
      return fmt::format("if ({}) ", seldom(fmt::format("seldom({})", name(condition))));
    }
  }
  return "";
}

std::string ValuePrinter::note_failure(Value check) const {
  const Values& args = kernel_.code[check].args;
  if (length_checked_by(check)) {
    return fmt::format("bad_index{0} = worse_index({1}, {2}, bad_index{0});", check, name(args[ir::check_arg::guard]),
                       name(args[ir::check_arg::index]));
  }
  const std::string fails = name(args[ir::check_arg::fails]) + " & " + name(args[ir::check_arg::guard]);
  if (!has_index(kernel_.code[check])) return fmt::format("fails{} |= {};", check, fails);
  return fmt::format("bad_index{0} = select({1}, {2}, bad_index{0});", check, fails, name(args[ir::check_arg::index]));
}

std::string ValuePrinter::report(NoteFailure note) const {
  const int site = kernel_.code[note.check].get<ir::FaultSite>().site.index;
  const MachineType type = type_in_rows(note.check);
  const char* call = abi::has_32_bits(type) ? "fault_in_loop_if(self, " : "self.fault_in_loop_if(";
  if (!has_index(kernel_.code[note.check])) return fmt::format("{}fails{}, {});", call, note.check, site);
  const std::optional<Value> length = length_checked_by(note.check);
  return fmt::format("{0}is_outside(bad_index{1}, {2}), {3}, bad_index{1});", call, note.check,
                     length ? name(*length) : literal(type, 1), site);
}

}  // namespace pdsl::emit
