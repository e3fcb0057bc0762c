// Mixed precision. Lowering has marked the pair loops that are to compute in float. This pass chooses the fixed point
// in which each sees positions, and the fields that it fetches, and has float_forms.hpp rewrite its arithmetic.

#include <cmath>

#include "compiler/plan/float_forms.hpp"
#include "compiler/plan/passes/passes.hpp"

namespace pdsl::plan {
namespace {

/// Finds the whole numbers of which a kernel uses more than a clamped form can tell.
std::set<int> fields_with_high_words(Plan& plan, const ir::Kernel& kernel) {
  std::set<int> found;
  for (const ir::Instruction& one : kernel.code) {
    if (one.op != ir::Op::field) continue;
    WantedField field = plan.wanted_fields[one.get<ir::RecordField>().field];
    if (field.part != WantedField::Part::high_word) continue;
    field.type = abi::MachineType::i64;
    field.part = WantedField::Part::all;
    found.insert(intern(plan.wanted_fields, field));
  }
  return found;
}

/// One field that needs both its words may be joined with another, which then needs them too.
ir::Kernel narrowed(Plan& plan, const ir::Kernel& kernel) {
  for (std::set<int> long_fields;;) {
    ir::Kernel result = with_float_forms(plan, kernel, long_fields);
    const std::size_t known = long_fields.size();
    long_fields.merge(fields_with_high_words(plan, result));
    if (long_fields.size() == known) return result;
  }
}

/// A model that writes infinity means it, so an infinite result is then no sign of an overflow.
void allow_written_infinities(ir::Kernel& kernel) {
  const auto is_infinite = [&](ir::Value arg) {
    const ir::Instruction& one = kernel.code[arg];
    return one.op == ir::Op::constant && one.type == abi::MachineType::f32 &&
           std::isinf(abi::real(one.get<ir::Literal>().bits));
  };
  const auto may_give_infinity = [&](const ir::Instruction& one) {
    return one.type != abi::MachineType::mask32 && std::ranges::any_of(one.args, is_infinite);
  };
  if (std::ranges::none_of(kernel.code, may_give_infinity)) return;
  for (ir::Loop& loop : kernel.loops) {
    if (loop.in_float) loop.in_float->overflow.reset();
  }
}

/// Loops of like cutoff get the same fixed point, so that they can share a pack.
void choose_fixed_points(Plan& plan) {
  // With a period that is this many bits longer than it need be, a step is still below a float's last place.
  constexpr int spare_bits = 3;
  std::multimap<double, ir::Loop*, std::greater<>> by_cutoff;
  for (ir::Kernel& kernel : plan.kernels) {
    for (ir::Loop& loop : kernel.loops) {
      if (!loop.in_float || !is<ir::Neighbors>(loop.over)) continue;
      loop.in_float->fixed_point = abi::FixedPoint{std::nullopt, loop.interaction};
      if (loop.cutoff()) by_cutoff.emplace(*loop.cutoff(), &loop);
    }
  }
  std::optional<int> exponent;
  for (const auto& [cutoff, loop] : by_cutoff) {
    const int needed = static_cast<int>(std::ceil(std::log2(cutoff))) + abi::FixedPoint::cutoff_bits;
    if (!exponent || *exponent > needed + spare_bits) exponent = needed;
    loop->in_float->fixed_point = abi::FixedPoint{exponent};
  }
}

}  // namespace

void narrow_pair_loops(Plan& plan) {
  choose_fixed_points(plan);
  for (ir::Kernel& kernel : plan.kernels) {
    if (!ir::has_float_loop(kernel)) continue;
    kernel = narrowed(plan, kernel);
    allow_written_infinities(kernel);
  }
}

}  // namespace pdsl::plan
