#include "compiler/lower/float_range.hpp"

#include <fmt/format.h>

#include <cmath>

#include "compiler/ir/known_values.hpp"
#include "compiler/ir/magnitudes.hpp"
#include "compiler/ir/scopes.hpp"
#include "compiler/lower/context.hpp"
#include "compiler/syntax/diagnostics.hpp"

namespace pdsl::lower {
namespace {

/// Gives the magnitudes of what a kernel takes from outside.
class Inputs {
 public:
  Inputs(const plan::Plan& plan, const Kernel& kernel, const StateSizes* state)
      : plan_(plan),
        kernel_(kernel),
        scopes_(kernel),
        state_(state),
        values_(kernel, [state](const ir::Instruction& one) {
          return state != nullptr && one.op == Op::global ? ir::Known(state->global(one.get<ir::GlobalSlot>().slot))
                                                          : std::nullopt;
        }) {}

  std::optional<double> magnitude_of(Value at) {
    const ir::Instruction& one = kernel_.code[at];
    if (one.op == Op::fixed_difference) return abi::FixedPoint::bits - abi::FixedPoint::cutoff_bits - shortfall(one);
    if (abi::widened(one.type) != MachineType::f64) return std::nullopt;
    const std::optional<double> size = state_ != nullptr ? size_of(at) : size_at_compile_time(one);
    return size ? std::optional(ir::magnitude_of(*size)) : std::nullopt;
  }

 private:
  /// Says by how many bits a loop's cutoff is shorter than the longest that its fixed point could serve.
  double shortfall(const ir::Instruction& difference) const {
    const ir::Loop& loop = kernel_.loops[*difference.loop];
    if (!loop.cutoff()) return 0;
    return std::log2(loop.fixed_point()->period(*loop.cutoff()) / *loop.cutoff()) - abi::FixedPoint::cutoff_bits;
  }

  std::optional<double> size_at_compile_time(const ir::Instruction& one) const {
    if (one.op == Op::separation) return 1;
    for (const ir::Loop& loop : one.op == Op::global ? kernel_.loops.elements : std::vector<ir::Loop>()) {
      const bool is_its_square = one.get<ir::GlobalSlot>().slot == plan_.state.cutoff_slot(loop.interaction);
      if (is_its_square && loop.cutoff()) return *loop.cutoff() * *loop.cutoff();
    }
    return std::nullopt;
  }

  std::optional<double> size_of(Value at) {
    const ir::Instruction& one = kernel_.code[at];
    switch (one.op) {
      case Op::separation: return state_->spacing();
      case Op::field:
        return state_->largest_of_quantity(plan_.wanted_fields[one.get<ir::RecordField>().field].quantity);
      case Op::load: return size_of_column(one.get<ir::ColumnElement>().column);
      case Op::table:
      case Op::table_unless: return largest_of_slots(one.get<ir::TableSlots>());
      case Op::piece: return size_of_piece(one);
      default: break;
    }
    if (scopes_.of(at) != ir::uniform_scope || one.type != MachineType::f64) return std::nullopt;
    const ir::Known value = values_.of(at);
    return value ? std::optional(abi::real(*value)) : std::nullopt;
  }

  std::optional<double> size_of_column(abi::Column column) const {
    if (!column.is_quantity()) return std::nullopt;
    return state_->largest_of_quantity(plan_.state.types[*kernel_.type].quantities[column.quantity].name);
  }

  double largest_of_slots(ir::TableSlots slots) const {
    double largest = 0;
    for (int slot = slots.first; slot < slots.first + slots.length; ++slot) {
      const double size = std::abs(abi::real(state_->global(slot)));
      if (std::isfinite(size)) largest = std::max(largest, size);
    }
    return largest;
  }

  /// A piece is found from the slot that has its table's first one, and that slot tells which table it is.
  double size_of_piece(const ir::Instruction& piece) const {
    const ir::Instruction& locate = kernel_.code[kernel_.code[piece.args[0]].args[0]];
    const ir::Instruction* first = &kernel_.code[locate.args[2]];
    if (first->op == Op::narrow) first = &kernel_.code[first->args[0]];
    const ir::TableSlots slots =
        first->op == Op::global ? ir::TableSlots{first->get<ir::GlobalSlot>().slot, 1} : first->get<ir::TableSlots>();
    const int number = slots.first - plan_.state.table_slot(abi::TableField::first_piece);
    double largest = 0;
    for (int at = 0; at < slots.length; ++at) largest = std::max(largest, state_->largest_of_table(number + at));
    return largest;
  }

  const plan::Plan& plan_;
  const Kernel& kernel_;
  const ir::Scopes scopes_;
  const StateSizes* state_;
  ir::KnownValues values_;
};

}  // namespace

void check_float_range(const verify::Program& source, const plan::Plan& plan, const StateSizes* state) {
  for (const Kernel& kernel : plan.kernels) {
    if (!has_float_loop(kernel)) continue;
    Inputs inputs(plan, kernel, state);
    const std::vector<double> magnitudes =
        ir::estimate_magnitudes(kernel, [&](Value at) { return inputs.magnitude_of(at); });
    const std::optional<ir::OutOfRange> found = ir::find_out_of_range(kernel, magnitudes);
    if (!found) continue;
    const verify::Interaction& interaction = source.interactions[kernel.loops[found->loop].interaction];
    const std::string& name = kernel.code[found->value].name;
    const std::string message = fmt::format(
        "in mixed precision, `{}` would compute with a number near 1e{:.0f}{}, and a float holds only about 1e-37 to "
        "1e37",
        interaction.name, found->magnitude * std::log10(2), name.empty() ? "" : fmt::format(" for `{}`", name));
    syntax::Diagnostic{interaction.span, message}
        .help("use `precision = \"double\"`, or units in which the model's numbers are nearer to 1")
        .raise();
  }
}

}  // namespace pdsl::lower
