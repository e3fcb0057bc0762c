// The dialect of CUDA and HIP. A thread has one particle, and a GPU hides latency with other threads. So each value
// simply comes when it is first needed.

#include <fmt/format.h>

#include "compiler/emit/arguments.hpp"
#include "compiler/emit/dialect.hpp"
#include "compiler/emit/spelling.hpp"
#include "compiler/emit/value_printer.hpp"

namespace pdsl::emit {
namespace {

class GpuPrinter : public ValuePrinter {
 public:
  GpuPrinter(const plan::Plan& plan, const ir::Kernel& kernel) : ValuePrinter(plan, kernel) {
    for (Value at = 0; at < kernel.size(); ++at) {
      if (scopes_.is_in_loop(at)) used_in_loops_.insert(kernel.code[at].args.begin(), kernel.code[at].args.end());
    }
  }

  Lines body() {
    for (const ir::LoopId loop : kernel_.loops.ids()) print_loop(loop);
    for (const Value input : inputs_of_effects(kernel_, scopes_)) need(input);
    for (const Statement& effect : effects_of(kernel_, scopes_)) append(of_particle_, statement(effect));
    Lines lines = uniform(uniform_);
    append(lines, of_particle_);
    return lines;
  }

 private:
  Lines compute(Value value) override {
    const bool is_kept = !scopes_.is_in_loop(value) && used_in_loops_.contains(value) && type_of(value) == "Real";
    if (!is_kept) return ValuePrinter::compute(value);
    return {define(type_of(value), variable(value), fmt::format("kept({})", expression(value)))};
  }

  /// Prints a value after all that it needs, each in its own scope.
  void need(Value root) {
    for (const Value value : order_.take(root)) {
      if (scopes_.of(value) == ir::uniform_scope) {
        uniform_.push_back(value);
      } else {
        append(scopes_.is_in_loop(value) ? of_row_ : of_particle_, compute(value));
      }
    }
  }

  /// The threads of a team divide the rows among them. Only one of them may count the value that a reduction starts
  /// from.
  std::string start_of(Value reduce) const {
    const ir::Instruction& one = kernel_.code[reduce];
    const Value start = one.args[ir::reduce_arg::start];
    const ir::Literal identity{abi::identity(one.get<ir::ReduceBy>().reducer, one.type)};
    if (kernel_.code[start].attributes == ir::Attributes(identity)) return name(start);
    return fmt::format("self.start_in_team({}, {})", name(start), literal(one.type, identity.bits));
  }

  std::string join_team(Value reduce) const {
    return fmt::format("{0} = self.join({0}, []({1} x, {1} y) {{ return {2}; }});", variable(reduce), type_of(reduce),
                       combined(reduce, "x", "y"));
  }

  /// The more rows a thread loads at once, the more latency it hides. But their records take registers, and each row
  /// is another copy of the body.
  int rows_at_once(ir::LoopId loop, int planes) const {
    constexpr int light_body = 60;    // A row of Lennard-Jones forces costs half of this.
    constexpr int medium_body = 150;  // Beyond this, the body alone lasts as long as a load.
    const int cost = ir::cost_of(kernel_, ir::scope_of_loop(loop));
    if (planes == 1 && cost <= light_body) return abi::gpu_lists.rows_in_bundle;
    return planes <= 2 && cost <= medium_body ? 2 : 1;
  }

  int planes_of(const ir::Loop& loop) const {
    return abi::planes_for(plan_.lists.packs[std::get<ir::FromPack>(loop.fetch).pack.value()].fields);
  }

  Lines over_rows(ir::LoopId id, const Lines& body) const {
    const ir::Loop& loop = kernel_.loops[id];
    if (is<ir::AllPairs>(loop.over)) {
      return block(fmt::format("for (Tiles<{}> row({}, self); row.next_tile();) for (; row.more(); row.next())",
                               planes_of(loop), records(id)),
                   body);
    }
    if (is<ir::Neighbors>(loop.over)) {
      Lines unrolled = {"const auto rows = bundle.load();", "PDSL_UNROLL"};
      append(unrolled, block("for (const auto& row : rows.part)", body));
      return block(fmt::format("for (Bundle<{}, {}> bundle({}, {}, self); bundle.more(); bundle.next())",
                               rows_at_once(id, planes_of(loop)), planes_of(loop), list(id), records(id)),
                   unrolled);
    }
    return block(fmt::format("for ({} row({}, self); row.more(); row.next())", rows_type(id), list(id)), body);
  }

  void print_loop(ir::LoopId loop) {
    begin_loop();
    of_row_.clear();
    Lines joins;
    Lines reports;
    for (const Statement& result : results_of(kernel_, scopes_, loop)) {
      for (const Value input : inputs_of(kernel_, result)) need(input);
      append(of_row_, statement(result));
      if (const auto* sum = std::get_if<Accumulate>(&result)) {
        of_particle_.push_back(declare(*sum, start_of(sum->reduce)));
        joins.push_back(join_team(sum->reduce));
        order_.set_at_hand(sum->reduce, true);
      }
      if (const auto* note = std::get_if<NoteFailure>(&result)) {
        of_particle_.push_back(declare(*note));
        reports.push_back(report(*note));
      }
    }
    of_particle_.push_back(heading(loop));
    append(of_particle_, over_rows(loop, of_row_));
    append(of_particle_, joins);
    append(of_particle_, reports);
  }

  FirstUse order_{kernel_};
  std::set<Value> used_in_loops_;
  Values uniform_;
  Lines of_particle_;
  Lines of_row_;
};

/// The arguments are parameters of the kernel, so that a launch copies nothing to the device.
Lines print_gpu_kernel(const std::string& name, const plan::Plan& plan, const ir::Kernel& kernel) {
  Lines body = {"if (is_halted(launch)) return;", "const Self self(launch);"};
  int count = 0;
  for (const ArgumentSpelling& argument : spell_arguments(plan, kernel)) {
    body.push_back(
        fmt::format("const {}& {} = arguments.at[{}].{};", argument.type, argument.name, count++, argument.member));
  }
  append(body, GpuPrinter(plan, kernel).body());

  Lines lines = {"extern \"C\" __global__ void __launch_bounds__(abi::gpu_block_threads)"};
  append(lines, block(fmt::format("{}(const abi::Launch launch, const Arguments<{}> arguments)", name, count), body));
  return lines;
}

std::string print_gpu_exports(const Lines& kernel_names, const std::string& description) {
  std::string functions;
  std::string names;
  for (const std::string& name : kernel_names) {
    functions += fmt::format("    emulator::function_of<{0}>(\"{0}\"),\n", name);
    names += fmt::format("    \"{}\",\n", name);
  }
  return fmt::format(R"(
// For a real GPU, pdslc compiles the kernels alone, and writes the rest of the module itself.
#ifdef PDSL_EMULATED
static const emulator::Function functions[] = {{
{}    {{}}}};
static const char* const names[] = {{
{}    nullptr}};
static const abi::GpuBinary binaries[] = {{{{PDSL_ARCHITECTURES, functions}}, {{}}}};

static const char description[] ={};

extern "C" __attribute__((visibility("default"))) const abi::Module pdsl_module = {{
    abi::version, true, PDSL_TARGET, PDSL_ARCHITECTURES, description, nullptr, abi::double_records, abi::gpu_lists,
    binaries, names}};
#endif
)",
                     functions, names, description);
}

}  // namespace

Dialect gpu_dialect(const std::string& vendor_macro) {
  return {
      .opening = {"#define " + vendor_macro},
      .prelude = {"runtime-core/abi/kernel.hpp", "runtime-gpu/prelude/vendor.hpp", "runtime-core/prelude/scalars.hpp",
                  "runtime-core/prelude/operations.hpp", "runtime-gpu/prelude/traversal.hpp"},
      .print_kernel = print_gpu_kernel,
      .print_exports = print_gpu_exports};
}

}  // namespace pdsl::emit
