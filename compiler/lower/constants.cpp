#include "compiler/lower/constants.hpp"

#include <fmt/format.h>

#include "compiler/ir/known_values.hpp"
#include "compiler/ir/passes/passes.hpp"
#include "compiler/lower/expander.hpp"

namespace pdsl::lower {
namespace {

[[noreturn]] void not_constant(const verify::Node& node) {
  syntax::Diagnostic{node.span, "this must be a constant: it cannot depend on particles, the box, the step or chance"}
      .raise();
}

}  // namespace

std::variant<abi::Words, int> evaluate_constant(const verify::Program& source, const Constants& known,
                                                const verify::Node& node) {
  if (verify::has_node(node, &verify::Node::needs_plan_steps)) not_constant(node);
  plan::Plan plan = build_plan(source, known, {});
  Context context{source, known, plan};
  Kernel kernel{.origins = {origin_of(node.span)}};
  Builder builder(kernel);
  int slot = 0;
  for (const Value element : Expander(context, builder, /*place=*/0).expand(node)) {
    builder.store(ir::ResultSlot{slot++}, element);
  }
  for (const int global : plan.needed_globals) {
    if (source.globals[global].type.is_table()) not_constant(node);
    if (!known[global]) return global;
  }
  ir::differentiate(kernel);
  ir::KnownValues values(kernel);
  abi::Words value(slot);
  for (Value at = 0; at < kernel.size(); ++at) {
    const ir::Instruction& one = kernel.code[at];
    if (!is_effect(one.op)) continue;
    const ir::Known result = one.op == Op::check ? values.fails(at) : values.of(one.args[0]);
    if (!result) not_constant(node);
    if (one.op == Op::store_result) value[one.get<ir::ResultSlot>().slot] = *result;
    if (one.op != Op::check || *result == 0) continue;
    const abi::Site& site = plan.sites[one.get<ir::FaultSite>().site];
    throw LocatedError(site.headline + site.excerpt);
  }
  return value;
}

Constants with_defaults(const verify::Program& source, Constants given) {
  std::vector<bool> hopeless(given.size());
  for (int start = 0; start < std::ssize(given); ++start) {
    for (std::vector<int> open = {start}; !open.empty();) {
      const int index = open.back();
      const verify::Global& global = source.globals[index];
      if (given[index]) {
        open.pop_back();
      } else if (!global.value && global.is_mutable && !global.type.shape.empty() && !global.type.is_table()) {
        given[index] = abi::Words(global.type.size());
      } else if (!global.value || hopeless[index]) {
        for (const int waiting : open) hopeless[waiting] = true;
        open.clear();
      } else if (auto result = evaluate_constant(source, given, *global.value); result.index() == 0) {
        given[index] = std::get<abi::Words>(std::move(result));
      } else if (std::ranges::count(open, std::get<int>(result)) > 0) {
        syntax::Diagnostic{global.value->span, fmt::format("the default of `{}` depends on itself", global.name)}
            .raise();
      } else {
        open.push_back(std::get<int>(result));
      }
    }
  }
  return given;
}

std::variant<double, int> evaluate_cutoff(const verify::Program& source, const Constants& known, int interaction) {
  constexpr double smallest = 1e-150;  // Its square is still a normal number.
  const verify::Interaction& described = source.interactions[interaction];
  if (!described.cutoff) return 0.0;
  const auto result = evaluate_constant(source, known, *described.cutoff);
  if (const int* missing = std::get_if<int>(&result)) return *missing;
  const double cutoff = abi::real(std::get<abi::Words>(result)[0]);
  if (described.is_by_size() && std::abs(cutoff) <= 1 / smallest) return cutoff;
  if (cutoff >= smallest && cutoff <= 1 / smallest) return cutoff;
  syntax::Diagnostic{described.cutoff->span,
                     fmt::format("the cutoff of `{}` must be positive and finite, but is {}", described.name, cutoff)}
      .raise();
}

std::variant<double, int> evaluate_accuracy(const verify::Program& source, const Constants& known, int interaction) {
  const verify::Interaction& described = source.interactions[interaction];
  const auto result = evaluate_constant(source, known, described.accuracy.value());
  if (const int* missing = std::get_if<int>(&result)) return *missing;
  const double accuracy = abi::real(std::get<abi::Words>(result)[0]);
  if (accuracy > 0 && accuracy < 1) return accuracy;
  syntax::Diagnostic{described.accuracy->span,
                     fmt::format("the accuracy of `{}` must lie between 0 and 1, but is {}", described.name, accuracy)}
      .help("it is the relative error of the force, such as 1e-4")
      .raise();
}

}  // namespace pdsl::lower
