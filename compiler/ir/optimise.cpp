#include "compiler/ir/optimise.hpp"

#include "compiler/ir/neighborhoods.hpp"
#include "compiler/ir/passes/passes.hpp"

namespace pdsl::ir {

void optimise(Kernel& kernel, const KernelTrace& trace, Tradeoffs tradeoffs) {
  const auto run = [&](std::string_view name, void (*pass)(Kernel&)) {
    pass(kernel);
    if (trace) trace(name, kernel);
    check(kernel);
  };
  if (is_of_neighborhood(kernel)) {
    // The user's own derivatives come first, since equal values can be shared only once none tells them apart.
    run("rescale_exponentials", rescale_exponentials);
    run("differentiate", differentiate);
    run("lift_row_values", lift_row_values);
    run("halve_symmetric_sums", halve_symmetric_sums);
    run("ask_for_slopes", ask_for_slopes);
  }
  run("rescale_exponentials", rescale_exponentials);
  run("differentiate", differentiate);
  run("fold_constants", fold_constants);
  run("remove_dead_code", remove_dead_code);

  run("settle_repeats", settle_repeats);
  run("resolve_elements", resolve_elements);
  if (tradeoffs.look_ups_beat_erfc && !has_float_loop(kernel)) run("tabulate_erfc", tabulate_erfc);
  run("remove_dead_code", remove_dead_code);

  run("expand_integer_powers", expand_integer_powers);
  run("fold_constants", fold_constants);
  run("tabulate", tabulate);
  run("remove_dead_code", remove_dead_code);

  run("collect_powers", collect_powers);
  run("bound_exponentials", bound_exponentials);
  run("gather_factors", gather_factors);
  run("fold_constants", fold_constants);
  run("remove_dead_code", remove_dead_code);
  run("factor_virials", factor_virials);
  run("fold_constants", fold_constants);
  run("hoist_constant_factors", hoist_constant_factors);
  run("remove_dead_code", remove_dead_code);

  run("share_roots", share_roots);
  run("remove_dead_code", remove_dead_code);

  if (has_float_loop(kernel)) run("hoist_own_values", hoist_own_values);
  run("interleave_look_ups", interleave_look_ups);
  const bool has_state = has_operation(kernel, Op::store_state);
  if (has_state) run("share_scales", share_scales);
  run("form_multiply_adds", form_multiply_adds);
  run("share_subexpressions", share_subexpressions);
  if (has_state) {
    run("cancel_swaps", cancel_swaps);
    run("share_scales", share_scales);
  }
  run("remove_dead_code", remove_dead_code);
  if (is_of_neighborhood(kernel)) run("split_into_passes", split_into_passes);
}

}  // namespace pdsl::ir
