// The dialect of CUDA and HIP. A thread has one particle, and a GPU hides latency with other threads. So each value
// simply comes when it is first needed.

#include <fmt/format.h>

#include "compiler/emit/arguments.hpp"
#include "compiler/emit/dialect.hpp"
#include "compiler/emit/spelling.hpp"
#include "compiler/emit/value_printer.hpp"

namespace pdsl::emit {
namespace {

int planes_of(const plan::Plan& plan, const ir::Loop& loop) {
  return abi::planes_for(plan.lists.packs[std::get<ir::FromPack>(loop.fetch).pack.value()].fields);
}

/// The more neighbours a thread loads at once, the more latency it hides. But their records take registers, and each
/// row is another copy of the body.
int rows_at_once(const plan::Plan& plan, const ir::Kernel& kernel, ir::LoopId loop) {
  if (!is<ir::Neighbors>(kernel.loops[loop].over)) return 1;
  constexpr int light_body = 60;    // A row of Lennard-Jones forces costs half of this.
  constexpr int medium_body = 150;  // Beyond this, the body alone lasts as long as a load.
  const int cost = ir::cost_of(kernel, ir::scope_of_loop(loop));
  const int planes = planes_of(plan, kernel.loops[loop]);
  if (planes == 1 && cost <= light_body) return abi::gpu_lists.rows_in_bundle;
  return planes <= 2 && cost <= medium_body ? 2 : 1;
}

/// Says whether a value compares a pair's squared distance with a squared cutoff.
bool is_test_of_cutoff(const plan::Plan& plan, const ir::Kernel& kernel, Value value) {
  const ir::Instruction& test = kernel.code[value];
  if (test.op != ir::Op::less || kernel.code[test.args[1]].op != ir::Op::global) return false;
  const int slot = kernel.code[test.args[1]].get<ir::GlobalSlot>().slot;
  return std::ranges::any_of(kernel.loops,
                             [&](const ir::Loop& loop) { return slot == plan.state.cutoff_slot(loop.interaction); });
}

class GpuPrinter : public ValuePrinter {
 public:
  GpuPrinter(const plan::Plan& plan, const ir::Kernel& kernel) : ValuePrinter(plan, kernel) {
    for (Value at = 0; at < kernel.size(); ++at) {
      if (!scopes_.is_in_loop(at)) continue;
      for (const Value arg : kernel.code[at].args) used_in_loops_.insert(without_sign(kernel, arg));
      if (is_test_of_cutoff(plan, kernel, at)) squared_distances_.insert(kernel.code[at].args[0]);
    }
  }

  Lines body() {
    if (is_of_neighborhood(kernel_)) of_particle_.push_back(declare_kept_rows(ir::LoopId(0)));
    for (const ir::LoopId loop : kernel_.loops.ids()) {
      if (kernel_.loops[loop].parent) continue;
      has_inner_loops(kernel_, loop) ? print_nest(loop) : print_loop(loop);
    }
    for (const Value input : inputs_of_effects(kernel_, scopes_)) need(input);
    for (const Statement& effect : effects_of(kernel_, scopes_)) append(of_particle_, statement(effect));
    Lines lines = uniform(uniform_);
    append(lines, of_particle_);
    return lines;
  }

  /// Gives how many blocks must fit a multiprocessor, once the body has been printed. Eight leave a thread 64
  /// registers. That is mostly enough for a light kernel with no loop, or with one that has a bundle and little else to
  /// hold. Any other takes what it needs.
  int blocks_to_fit() const {
    constexpr int most_held = 8;     // These are a position, a force, an energy and the cutoff.
    constexpr int light_rest = 150;  // A step of velocity Verlet costs about three quarters of this.
    const bool has_one_bundle =
        kernel_.loops.size() == 1 && rows_at_once(plan_, kernel_, ir::LoopId(0)) == abi::gpu_lists.rows_in_bundle;
    const auto held = sums_ + std::ranges::count_if(used_in_loops_, [&](Value value) {
                        return !scopes_.is_in_loop(value) && !is_inline(kernel_.code[value]);
                      });
    const bool has_light_loops = kernel_.loops.empty() || (has_one_bundle && held <= most_held);
    return has_light_loops && ir::cost_of(kernel_, ir::particle_scope) <= light_rest ? 8 : 1;
  }

 private:
  std::string name(Value value) const override {
    const auto earlier = times_dropped_.find(value);
    if (earlier == times_dropped_.end()) return ValuePrinter::name(value);
    return fmt::format("{}_again{}", variable(value), earlier->second);
  }

  Lines compute(Value value) override {
    const ir::Instruction& one = kernel_.code[value];
    if (one.op == ir::Op::reciprocal && one.type == abi::MachineType::f64 && squared_distances_.contains(one.args[0])) {
      return {define(type_of(value), name(value), fmt::format("inverse_of_square({})", name(one.args[0])))};
    }
    if (scopes_.is_in_loop(value)) return ValuePrinter::compute(value);
    const bool is_shift =
        one.op == ir::Op::cell_shift || (one.op == ir::Op::part && kernel_.code[one.args[0]].op == ir::Op::cell_shift);
    if (one.op == ir::Op::load || is_shift) cheap_to_get_again_.push_back(value);
    const bool is_kept = used_in_loops_.contains(value) && contains(Lines{"Real", "Real32", "Int32"}, type_of(value));
    return {
        define(type_of(value), name(value), is_kept ? fmt::format("kept({})", expression(value)) : expression(value))};
  }

  /// A bundle's records need the registers that the particle's own columns would take up, only to be used after the
  /// loop. So those are loaded again. Nothing is stored before the end of a kernel, so they have the same values.
  void drop_what_is_cheap() {
    of_particle_.emplace_back("forget_loads();");
    for (const Value value : std::exchange(cheap_to_get_again_, {})) {
      order_.set_at_hand(value, false);
      ++times_dropped_[value];
    }
    // A value with no variable of its own is at hand only as long as its arguments are.
    for (Value at = 0; at < kernel_.size(); ++at) {
      if (is_inline(kernel_.code[at])) order_.set_at_hand(at, false);
    }
  }

  /// Prints a value after all that it needs, each in its own scope.
  void need(Value root) {
    for (const Value value : order_.take(root)) {
      // What a float loop takes from a double must be rounded before the loop, and be kept, even if it is uniform.
      if (scopes_.of(value) == ir::uniform_scope && !abi::has_32_bits(kernel_.code[value].type)) {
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
    if (kernel_.code[reduce].op == ir::Op::nearest) {
      return fmt::format("{0} = self.join_nearest({0}_nearest, {0});", variable(reduce));
    }
    return fmt::format("{0} = self.join({0}, []({1} x, {1} y) {{ return {2}; }});", variable(reduce), type_of(reduce),
                       combined(reduce, "x", "y"));
  }

  Lines over_rows(ir::LoopId id, const Lines& body) const {
    const ir::Loop& loop = kernel_.loops[id];
    if (is<ir::AllPairs>(loop.over)) {
      return block(fmt::format("for (Tiles<{}> row({}, self); row.next_tile();)", planes_of(plan_, loop), records(id)),
                   in_parts(id, block("for (; row.more(); row.next())", body)));
    }
    if (is<ir::Neighbors>(loop.over)) {
      Lines unrolled = {"const auto rows = bundle.load();", "PDSL_UNROLL"};
      append(unrolled, block("for (const auto& row : rows.part)", body));
      const std::string bundle =
          fmt::format("Bundle{}<{}, {}> bundle({}, {}, self)", loop.in_float ? "32" : "",
                      rows_at_once(plan_, kernel_, id), planes_of(plan_, loop), list(id), records(id));
      return in_parts(id, block(fmt::format("for ({}; bundle.more(); bundle.next())", bundle), unrolled));
    }
    if (is<ir::Near>(loop.over)) return block("for (auto row = kept_rows.rows(); row.more(); row.next())", body);
    return block(fmt::format("for ({} row({}, self); row.more(); row.next())", rows_type(id), list(id)), body);
  }

  void print_nest(ir::LoopId loop) {
    for (const Value input : inputs_of_nest(kernel_, scopes_, loop)) need(input);
    append(of_particle_, nest(loop));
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
        ++sums_;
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
    if (rows_at_once(plan_, kernel_, loop) > 1) drop_what_is_cheap();
  }

  FirstUse order_{kernel_};
  std::set<Value> used_in_loops_;
  std::set<Value> squared_distances_;
  int sums_ = 0;
  Values cheap_to_get_again_;
  std::map<Value, int> times_dropped_;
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
  GpuPrinter printer(plan, kernel);
  append(body, printer.body());

  Lines lines = {fmt::format("extern \"C\" __global__ void PDSL_LAUNCH_BOUNDS({})", printer.blocks_to_fit())};
  append(lines, block(fmt::format("{}(const abi::Launch launch, const Arguments<{}> arguments)", name, count), body));
  return lines;
}

std::string print_gpu_exports(const Lines& kernel_names, const std::string& description, const char* records) {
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
    abi::version, true, PDSL_TARGET, PDSL_ARCHITECTURES, description, nullptr, {}, abi::gpu_lists,
    binaries, names}};
#endif
)",
                     functions, names, description, records);
}

}  // namespace

Dialect gpu_dialect(const std::string& vendor_macro) {
  return {.opening = {"#define " + vendor_macro},
          .prelude = {{"runtime-core/abi/kernel.hpp"},
                      {"runtime-gpu/prelude/vendor.hpp"},
                      {"runtime-core/prelude/scalars.hpp", "runtime-core/prelude/scalars32.hpp"},
                      {"runtime-core/prelude/operations.hpp", "runtime-core/prelude/operations32.hpp"},
                      {"runtime-core/prelude/look_ups.hpp", "runtime-core/prelude/look_ups32.hpp"},
                      {"runtime-gpu/prelude/pair_loop.hpp"},
                      {"runtime-gpu/prelude/traversal.hpp", "runtime-gpu/prelude/traversal32.hpp"},
                      {"runtime-gpu/prelude/states.hpp", "", {ir::Op::state, ir::Op::store_state}},
                      {"runtime-gpu/prelude/neighborhoods.hpp", "", {ir::Op::keep}}},
          .print_kernel = print_gpu_kernel,
          .print_exports = print_gpu_exports};
}

}  // namespace pdsl::emit
