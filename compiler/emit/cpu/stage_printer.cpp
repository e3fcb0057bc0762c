#include "compiler/emit/cpu/stage_printer.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace pdsl::emit::cpu {
namespace {

using abi::MachineType;
using ir::Op;

class StagePrinter : public ValuePrinter {
 public:
  StagePrinter(const plan::Plan& plan, const ir::Kernel& kernel, const LoopSchedule& schedule)
      : ValuePrinter(plan, kernel), schedule_(schedule), kept_(schedule.kept.begin(), schedule.kept.end()) {}

  Lines batches(const RowSource& source) {
    Lines body;
    if (!kept_.empty()) body.push_back(struct_of(*this, schedule_.kept) + " kept[rows.most_turns][rows.together];");
    Lines lines = prefetches();
    for (const Statements& stage : schedule_.stages) {
      for (const Statement& one : stage) {
        for (const std::string& line : statement(one)) {
          lines.push_back(is<Compute>(one) ? line : for_each_row(one) + line);
        }
      }
      append(body, block("STAGE", lines));
      lines.clear();
    }
    const Lines loop = block(fmt::format("for (Batches<{}, {}, {}> rows({}); rows.more(); rows.next())", source.type,
                                         schedule_.rows_in_registers, schedule_.most_rows_in_batch, source.expression),
                             body);
    return rare_cases_.empty() ? loop : in_two_versions(loop);
  }

  std::string name(Value value) const override {
    return kept_.contains(value) ? "KEPT." + variable(value) : ValuePrinter::name(value);
  }

 protected:
  virtual std::string for_each_row(const Statement& /*result*/) const { return "EACH_ROW "; }

  std::string seldom(const std::string& test) const override {
    intern(rare_cases_, test);
    return fmt::format("(is_rare_case && {})", test);
  }

  /// Even a branch that is never taken costs a loop registers and time. So the usual case gets a copy that has none.
  Lines in_two_versions(const Lines& loop) const {
    Lines lines = block("", loop);
    lines.front() = fmt::format("in_two_versions({}, VERSION_FOR(is_rare_case) {{", fmt::join(rare_cases_, " || "));
    lines.back() += ");";
    return lines;
  }

  int entries_in_row() const { return 1 + kernel_.loops[schedule_.loop].listed_members; }

  Lines prefetches() const {
    Lines lines = {"rows.prefetch(turn);"};
    if (!is<ir::WholeGroups>(kernel_.loops[schedule_.loop].over)) return lines;
    for (const int plane : schedule_.planes) {
      lines.push_back(fmt::format("EACH_ROW {}.prefetch_members<{}, rows_of_whole_groups>({}, {});",
                                  row(MachineType::f64), entries_in_row(), records(schedule_.loop), plane));
    }
    return lines;
  }

  std::string row(MachineType /*type*/) const override { return "rows(turn, k)"; }
  std::string in_row(const std::string& variable) const override { return variable + "[k]"; }

  std::string define(std::string_view type, std::string_view variable, std::string_view value) const override {
    return fmt::format("LET({}, {}) = {};", type, variable, value);
  }

  virtual std::string for_rows(Value value) const { return expression(value); }

  /// The draws of all the rows go through the generator's rounds together, in the lines that this adds.
  virtual std::string draw(Value value, Lines& lines) const {
    const std::string counters = fmt::format("counters{}", value);
    lines.push_back(define("Philox::Counter", counters, counter_of(value)));
    lines.push_back(fmt::format("Philox::run_rounds({});", counters));
    return in_row(counters) + ".draw()";
  }

  Lines compute(Value value) override {
    Lines lines = load_plane_for(value);
    const std::string result = kernel_.code[value].op == Op::draw ? draw(value, lines) : for_rows(value);
    lines.push_back(kept_.contains(value) ? fmt::format("EACH_ROW KEPT.{} = {};", variable(value), result)
                                          : define(type_of(value), variable(value), result));
    return lines;
  }

  std::string store_contributions(ir::LoopId loop, const std::string& record) const override {
    return fmt::format("{}.contribute<{}>({}, {});", row(MachineType::f64), entries_in_row(), list(loop), record);
  }

 private:
  const LoopSchedule& schedule_;
  std::set<Value> kept_;
  mutable Lines rare_cases_;  ///< Spelling the statements finds these.
};

/// In a float loop, each of those rows is two rows of the list. A value of 32 bits has both in one vector, and one of
/// 64 has a vector for each half.
class FloatStagePrinter : public StagePrinter {
 public:
  using StagePrinter::StagePrinter;

  std::string name(Value value) const override {
    const bool has_variable = !is_inline(kernel_.code[value]);
    return StagePrinter::name(value) + (has_variable && is_in_halves(value) ? ".half[half]" : "");
  }

  std::string type_of(Value value) const override {
    return is_in_halves(value) ? fmt::format("Halves<{}>", StagePrinter::type_of(value)) : StagePrinter::type_of(value);
  }

 private:
  bool is_in_halves(Value value) const {
    return scopes_.is_in_loop(value) && !abi::has_32_bits(kernel_.code[value].type);
  }

  std::string row(MachineType type) const override { return StagePrinter::row(type) + half_of(type); }
  std::string plane_in_row(MachineType type, const std::string& variable) const override {
    return in_row(variable) + half_of(type);
  }
  static const char* half_of(MachineType type) { return abi::has_32_bits(type) ? "" : ".half[half]"; }

  std::string define_plane(MachineType type, const std::string& variable, const std::string& value) const override {
    if (abi::has_32_bits(type)) return StagePrinter::define_plane(type, variable, value);
    return define("Halves<Plane>", variable, fmt::format("HALVES({})", value));
  }

  std::string for_each_row(const Statement& result) const override {
    const Value value =
        is<Accumulate>(result) ? std::get<Accumulate>(result).reduce : std::get<NoteFailure>(result).check;
    return abi::has_32_bits(type_in_rows(value)) ? "EACH_ROW " : "EACH_ROW EACH_HALF ";
  }

  std::string for_rows(Value value) const override {
    const ir::Instruction& one = kernel_.code[value];
    if (one.op == Op::narrow) return fmt::format("NARROWED({})", name(one.args[0]));
    if (one.op == Op::widen) return fmt::format("HALVES(widened({}, half))", name(one.args[0]));
    return is_in_halves(value) ? fmt::format("HALVES({})", expression(value)) : expression(value);
  }

  std::string draw(Value value, Lines& lines) const override {
    const std::string counters = fmt::format("counters{}", value);
    lines.push_back(define("Halves<Philox::Counter>", counters, fmt::format("HALVES({})", counter_of(value))));
    lines.push_back(fmt::format("EACH_ROW Philox::run_rounds({}.half);", in_row(counters)));
    return fmt::format("HALVES({}.half[half].draw())", in_row(counters));
  }
};

}  // namespace

std::string struct_of(const ValuePrinter& printer, const Values& values) {
  Lines members;
  for (const Value value : values) {
    members.push_back(fmt::format("{} {};", printer.type_of(value), printer.variable(value)));
  }
  return fmt::format("struct {{ {} }}", fmt::join(members, " "));
}

Lines print_stages(const plan::Plan& plan, const ir::Kernel& kernel, const LoopSchedule& schedule,
                   const RowSource& source) {
  if (!kernel.loops[schedule.loop].in_float) return StagePrinter(plan, kernel, schedule).batches(source);
  const std::string type = fmt::format("InTwos<{}>", source.type);
  return FloatStagePrinter(plan, kernel, schedule).batches({type, fmt::format("{}{{{}}}", type, source.expression)});
}

}  // namespace pdsl::emit::cpu
