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
  using ValuePrinter::ValuePrinter;

  Lines body() {
    for (const ir::LoopId loop : kernel_.loops.ids()) print_loop(loop);
    for (const Value input : inputs_of_effects(kernel_, scopes_)) need(input);
    for (const Statement& effect : effects_of(kernel_, scopes_)) append(of_particle_, statement(effect));
    Lines lines = uniform(uniform_);
    append(lines, of_particle_);
    return lines;
  }

 private:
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

  std::string loop_header(ir::LoopId id) const {
    const ir::Loop& loop = kernel_.loops[id];
    if (!is<ir::AllPairs>(loop.over)) {
      return fmt::format("for ({} row({}, self); row.more(); row.next())", rows_type(id), list(id));
    }
    const abi::Pack& pack = plan_.lists.packs[std::get<ir::FromPack>(loop.fetch).pack.value()];
    return fmt::format("for (Tiles<{}> row({}, self); row.next_tile();) for (; row.more(); row.next())",
                       abi::planes_for(pack.fields), records(id));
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
    append(of_particle_, block(loop_header(loop), of_row_));
    append(of_particle_, joins);
    append(of_particle_, reports);
  }

  FirstUse order_{kernel_};
  Values uniform_;
  Lines of_particle_;
  Lines of_row_;
};

/// The arguments travel by value, in a struct of the kernel's own, so that a launch copies nothing to the device.
Lines print_gpu_kernel(const std::string& name, const plan::Plan& plan, const ir::Kernel& kernel) {
  Lines members;
  Lines from_host;
  Lines body = {"if (is_halted(launch)) return;", "const Self self(launch);"};
  for (const ArgumentSpelling& argument : spell_arguments(plan, kernel)) {
    members.push_back(fmt::format("{} {};", argument.type, argument.name));
    body.push_back(fmt::format("const {0} {1} = arguments.{1};", argument.type, argument.name));
    from_host.push_back(fmt::format("given[{}].{}", from_host.size(), argument.member));
  }
  append(body, GpuPrinter(plan, kernel).body());

  Lines lines = block(fmt::format("struct {}_arguments", name), members);
  lines.back() += ";";
  lines.emplace_back("static __global__ void __launch_bounds__(gpu::block_threads)");
  append(lines, block(fmt::format("{0}_kernel(const abi::Launch launch, const {0}_arguments arguments)", name), body));
  append(lines, block(fmt::format("static int {}(const abi::Launch* launch, const abi::Argument* given)", name),
                      {fmt::format("const {}_arguments arguments = {{{}}};", name, fmt::join(from_host, ", ")),
                       fmt::format("return enqueue({}_kernel, *launch, arguments);", name)}));
  return lines;
}

}  // namespace

Dialect gpu_dialect(const std::string& vendor_macro) {
  return {
      .opening = {"#define " + vendor_macro},
      .prelude = {"runtime-core/abi/kernel.hpp", "runtime-gpu/prelude/vendor.hpp", "runtime-core/prelude/scalars.hpp",
                  "runtime-core/prelude/operations.hpp", "runtime-gpu/prelude/traversal.hpp"},
      .print_kernel = print_gpu_kernel};
}

}  // namespace pdsl::emit
