// The dialect of OpenMP and SIMD: prints the schedule of schedule.hpp. The capitals are macros of the CPU's prelude.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "compiler/emit/arguments.hpp"
#include "compiler/emit/cpu/stage_printer.hpp"
#include "compiler/emit/dialect.hpp"
#include "compiler/emit/spelling.hpp"

namespace pdsl::emit {
namespace cpu {
namespace {

class PhasePrinter : public ValuePrinter {
 public:
  using ValuePrinter::ValuePrinter;

  /// Prints what a thread does with one batch of slices.
  Lines batch(const std::vector<Phase>& phases) {
    Values held;
    Lines body;
    for (const Phase& phase : phases) {
      if (phase.items.empty()) continue;
      Lines lines;
      for (const PhaseItem& item : phase.items) {
        append(lines, std::visit([this](const auto& one) { return print(one); }, item));
      }
      for (const Value value : phase.held) lines.push_back(fmt::format("HELD.{0} = {0};", variable(value)));
      append(body, block("EACH_SLICE", lines));
      append(held, phase.held);
    }
    Lines lines = before_phases_;
    if (!held.empty()) lines.push_back(struct_of(*this, held) + " held[batch_size];");
    append(lines, body);
    return lines;
  }

 private:
  Lines print(const Statement& one) { return statement(one); }

  /// A first load also prefetches, and a second need not.
  Lines print(Reload reload) {
    const ir::Instruction& one = kernel_.code[reload.value];
    if (one.op != ir::Op::load) return compute(reload.value);
    const auto [column, component] = one.get<ir::ColumnElement>();
    const std::string word = fmt::format("self.load_again({}, {})", argument(abi::bind::OwnColumn{column}), component);
    return {define(type_of(reload.value), variable(reload.value), from_word(one.type, word))};
  }

  Lines print(Recall recall) const {
    return {define(type_of(recall.value), variable(recall.value), "HELD." + variable(recall.value))};
  }

  Lines print(const DrawTogether& together) const {
    const std::string counters = fmt::format("counters{}", together.draws.front());
    Lines starts;
    for (const Value draw : together.draws) starts.push_back(counter_of(draw));
    Lines lines = {fmt::format("Philox::Counter {}[] = {{{}}};", counters, fmt::join(starts, ", ")),
                   fmt::format("Philox::run_rounds({});", counters)};
    for (std::size_t at = 0; at < together.draws.size(); ++at) {
      lines.push_back(define("Draw", variable(together.draws[at]), fmt::format("{}[{}].draw()", counters, at)));
    }
    return lines;
  }

  Lines print(PrefetchContributions prefetch) const {
    return {fmt::format("for (Rows<2> row({}, self); row.more(); row.skip(1)) row.prefetch_members<2>({}, {});",
                        list(prefetch.loop), records(prefetch.loop), prefetch.plane)};
  }

  Lines print(Nest one) { return nest(one.loop); }

  Lines print(const LoopSchedule& schedule) {
    const bool keeps_rows = is_of_neighborhood(kernel_) && schedule.loop == ir::LoopId(0);
    Lines lines;
    if (keeps_rows) lines.push_back(declare_kept_rows(schedule.loop));
    Lines reports;
    for (const Statement& one : results_of(kernel_, scopes_, schedule.loop)) {
      if (const auto* sum = std::get_if<Accumulate>(&one)) {
        lines.push_back(declare(*sum, name(kernel_.code[sum->reduce].args[ir::reduce_arg::start])));
      }
      if (const auto* note = std::get_if<NoteFailure>(&one)) {
        lines.push_back(declare(*note));
        reports.push_back(report(*note));
      }
    }
    lines.push_back(heading(schedule.loop));
    append(lines, prefetch_neighbors(schedule));
    append(lines, rows_of(schedule));
    if (keeps_rows) lines.emplace_back("kept_rows.finish();");
    append(lines, reports);
    return lines;
  }

  Lines prefetch_neighbors(const LoopSchedule& schedule) {
    Lines lines;
    if (!is<ir::Neighbors>(kernel_.loops[schedule.loop].over)) return lines;
    for (const int plane : schedule.planes) {
      const std::string what = fmt::format("{}, {}, {}", records(schedule.loop), plane, list(schedule.loop));
      const char* field = kernel_.loops[schedule.loop].fixed_point() ? "float" : "double";
      before_phases_.push_back(fmt::format("walk.prefetch_behind<{}>({});", field, what));
      lines.push_back(fmt::format("self.prefetch_ahead<{}>({});", field, what));
    }
    return lines;
  }

  Lines rows_of(const LoopSchedule& schedule) {
    const ir::LoopId loop = schedule.loop;
    const auto stages = [&](const RowSource& source) { return print_stages(plan_, kernel_, schedule, source); };
    if (is<ir::AllPairs>(kernel_.loops[loop].over)) {
      if (!kernel_.loops[loop].in_float) return stages({"Records", fmt::format("Records{{{}}}", records(loop))});
      return block(fmt::format("for (Blocks blocks({}); blocks.more(); blocks.next())", records(loop)),
                   in_parts(loop, stages({"Records", "blocks.records()"})));
    }
    if (is<ir::Near>(kernel_.loops[loop].over)) return stages({"decltype(kept_rows.rows())", "kept_rows.rows()"});
    if (!schedule.pruning) {
      return in_parts(loop, stages({rows_type(loop), fmt::format("{}{{{}, self}}", rows_type(loop), list(loop))}));
    }
    Lines lines = pruning(loop, *schedule.pruning);
    append(lines, stages({rows_type(loop), "pruned.rows()"}));
    const std::string pruned = fmt::format("PrunedRows<{}> pruned({}, self, {})",
                                           kernel_.loops[loop].in_float ? "Int32" : "Int", list(loop), records(loop));
    return in_parts(loop, block(fmt::format("for ({}; pruned.next_batch();)", pruned), lines));
  }

  Lines pruning(ir::LoopId loop, const Pruning& pruning) {
    begin_loop();
    Lines test = {kernel_.loops[loop].in_float ? "const Halves<Row> row = HALVES(pruned.all[half]);"
                                               : "const Row& row = pruned.all;"};
    for (const Value value : pruning.test) append(test, compute(value));
    test.push_back(fmt::format("pruned.take({});", name(pruning.is_inside)));
    return block("while (pruned.wants_more())", test);
  }

  Lines before_phases_;
};

Lines print_kernel(const std::string& name, const plan::Plan& plan, const ir::Kernel& kernel) {
  const KernelSchedule schedule = schedule_kernel(kernel);
  PhasePrinter printer(plan, kernel);

  // Each thread copies its arguments, so that the C++ compiler knows that no store changes them.
  Lines thread = {"const abi::Launch launch = *given;"};
  int index = 0;
  for (const ArgumentSpelling& argument : spell_arguments(plan, kernel)) {
    thread.push_back(
        fmt::format("const {} {} = arguments[{}].{};", argument.type, argument.name, index++, argument.member));
  }
  append(thread, printer.uniform(schedule.uniform));
  append(thread, block("for (Walk walk(work, launch); walk.next();)", printer.batch(schedule.phases)));

  Lines body = {"static Work::LoadBalance balance;", "Work work = slices_of(*given, balance);",
                "#pragma omp parallel num_threads(given->team) if (given->team > 1)"};
  append(body, block("", thread));
  body.emplace_back("return 0;");
  return block(fmt::format("static int {}(const abi::Launch* given, const abi::Argument* arguments)", name), body);
}

std::string print_exports(const Lines& kernel_names, const std::string& description, const char* records) {
  Lines entries = kernel_names;
  entries.emplace_back("nullptr");  // An array may not be empty.
  return fmt::format(R"(
static const abi::Entry entries[] = {{
    {}}};

static const char description[] ={};

extern "C" __attribute__((visibility("default"))) const abi::Module pdsl_module = {{
    abi::version, false, "cpu", instructions, description, entries, {}, list_layout, nullptr, nullptr}};
)",
                     fmt::join(entries, ",\n    "), description, records);
}

}  // namespace
}  // namespace cpu

Dialect cpu_dialect() {
  return {.opening = {},
          .prelude = {{"runtime-core/abi/kernel.hpp"},
                      {"runtime-cpu/prelude/intrinsics.hpp"},
                      {"runtime-cpu/prelude/vectors.hpp", "runtime-cpu/prelude/vectors32.hpp"},
                      {"runtime-cpu/prelude/maths.hpp"},
                      {"runtime-cpu/prelude/elementary.hpp", "runtime-cpu/prelude/elementary32.hpp"},
                      {"runtime-cpu/prelude/fetching.hpp", "runtime-cpu/prelude/fetching32.hpp"},
                      {"runtime-core/prelude/operations.hpp", "runtime-core/prelude/operations32.hpp"},
                      {"runtime-core/prelude/look_ups.hpp", "runtime-core/prelude/look_ups32.hpp"},
                      {"runtime-cpu/prelude/work.hpp"},
                      {"runtime-cpu/prelude/target.hpp"},
                      {"runtime-cpu/prelude/traversal.hpp"},
                      {"runtime-cpu/prelude/rows.hpp", "runtime-cpu/prelude/rows32.hpp"},
                      {"runtime-cpu/prelude/states.hpp", "", {ir::Op::state, ir::Op::store_state}},
                      {"runtime-cpu/prelude/neighborhoods.hpp", "", {ir::Op::keep}}},
          .print_kernel = cpu::print_kernel,
          .print_exports = cpu::print_exports,
          .tradeoffs = {.look_ups_beat_erfc = true}};
}

}  // namespace pdsl::emit
