#pragma once
// Each pass is in the file of its name. optimise.cpp lists them in order.

#include "compiler/ir/kernel.hpp"

namespace pdsl::ir {

/// Where a value that is differentiated is the logarithm, a root or a ratio of exponentials, computes it in a way that
/// does not overflow before the result does.
void rescale_exponentials(Kernel& kernel);

/// Expands every `derivative` in reverse mode, and removes `named`.
void differentiate(Kernel& kernel);

/// Evaluates what is constant, drops neutral operands and pulls signs outward, so that equal values look equal.
void fold_constants(Kernel& kernel);

/// Works out what is known of each `repeat`, drops what it need not carry, and optimises its body.
void settle_repeats(Kernel& kernel);

/// Makes each `element` a look-up in known words or in the globals, or else a chain of choices.
void resolve_elements(Kernel& kernel);

/// Looks up the functions of a pair's distance that have an erfc in them, where the cutoff is known.
void tabulate_erfc(Kernel& kernel);

/// Looks up the result of a slow operation whose arguments are all looked up, as in a mixing rule.
void tabulate(Kernel& kernel);

/// Drops each `own`, so that what depends on the particle alone leaves the loop.
void hoist_own_values(Kernel& kernel);

/// Puts the known lists that share their indices side by side, so that one load fetches them all.
void interleave_look_ups(Kernel& kernel);

/// Turns small powers into products, and cancels distances so that even powers of r need no square root.
void expand_integer_powers(Kernel& kernel);

/// Brings a power law in a loop to its shortest form, however it was written or derived.
void collect_powers(Kernel& kernel);

/// Takes a factor that two terms share out of their sum in a loop, and brings the constants round it together.
void gather_factors(Kernel& kernel);

/// Gives an exponential or an erfc of the distance a shorter form, where the cutoff shows that it stays in range.
void bound_exponentials(Kernel& kernel);

/// Gives the virial of a central force its shortest form: one product for the trace, and six for the tensor.
void factor_virials(Kernel& kernel);

/// Applies a constant factor of a sum's terms once, after the loop.
void hoist_constant_factors(Kernel& kernel);

/// Makes 1 / sqrt(x) one operation, and where that is needed anyway gets a length and 1 / x from it. A length that is
/// only compared needs no root at all.
void share_roots(Kernel& kernel);

/// Multiplies two numbers once, where they scale several values one after the other.
void share_scales(Kernel& kernel);

/// Fuses products into sums. The C++ compiler is told to fuse nothing.
void form_multiply_adds(Kernel& kernel);

/// Drops the choices that put the members of a pair in order, wherever the order changes at most the sign of a value.
void cancel_swaps(Kernel& kernel);

/// Computes equal values once.
void share_subexpressions(Kernel& kernel);

/// Removes what no effect depends on, loops included.
void remove_dead_code(Kernel& kernel);

}  // namespace pdsl::ir
