#pragma once
// Each pass is in the file of its name. lower/lower.cpp lists them in order. All but the first only move, reuse and
// drop whole operations, so they do not change how a result rounds.

#include "compiler/plan/plan.hpp"

namespace pdsl::plan {

/// Makes the pair loops of mixed precision compute in float, from fields of 32 bits.
void narrow_pair_loops(Plan& plan);

/// Gives each update packs of just the fields that it reads, with kernels to publish them and an exchange.
void assign_packs(Plan& plan);

/// For long runs of like time steps, fuses all that a type does between two exchanges, across the end of a time step
/// too, and drops what is overwritten unread.
void fuse_steady_steps(Plan& plan);

/// Reads quantities without `mut` in a way that lets the runtime keep one value for all particles.
void store_uniform_constants_once(Plan& plan);

/// Drops the kernels that are empty, unused, or the same as another.
void remove_needless_kernels(Plan& plan);

/// Throws LocatedError for a kernel that is too large to compile or to launch.
void refuse_huge_kernels(const Plan& plan);

}  // namespace pdsl::plan
