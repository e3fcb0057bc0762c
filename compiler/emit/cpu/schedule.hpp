#pragma once
// The order in which a CPU does a kernel's work, as data. printer.cpp turns it into text, and decides nothing.
//
// What one slice or one row does is a single chain of dependent operations, and is too long for the processor to
// overlap with the next. So the chains are cut, and many go through each part before any starts on the next part:
// - A kernel is cut into phases at its loops. A batch of slices goes through each phase in turn.
// - A loop's body is cut into stages at its slow operations. A batch of rows goes through each stage in turn.

#include <set>

#include "compiler/emit/statements.hpp"

namespace pdsl::emit::cpu {

/// A first loop that only tests the cutoff, so that a costly body sees only the rows that are left.
struct Pruning {
  Values test;
  Value is_inside;
};

struct LoopSchedule {
  ir::LoopId loop;
  std::optional<Pruning> pruning = {};
  std::vector<Statements> stages = {};
  Values kept = {};           ///< These values pass from one stage to a later one, through the cache.
  std::set<int> planes = {};  ///< The loop reads these planes of its records, so they are worth prefetching.
  int rows_in_registers = 1;  ///< With 32 registers, so many rows go through a stage together, statement by statement.
  int most_rows_in_batch = 1;
};

/// Loads a column again that an earlier phase loaded. It has not changed, since all stores come last.
struct Reload {
  Value value;
};

/// Takes a value that an earlier phase has held.
struct Recall {
  Value value;
};

/// Takes draws through the generator's rounds side by side.
struct DrawTogether {
  Values draws;
};

/// Asks for the contributions that a later loop will fetch, so that they arrive while the first loop runs.
struct PrefetchContributions {
  ir::LoopId loop;
  int plane;
};

/// A loop with loops inside it. It is not cut into stages, since a processor overlaps its few, short turns.
struct Nest {
  ir::LoopId loop;
};

using PhaseItem = std::variant<Statement, Reload, Recall, DrawTogether, PrefetchContributions, LoopSchedule, Nest>;

struct Phase {
  std::vector<PhaseItem> items;
  Values held;  ///< The phase keeps these values for later ones.
};

struct KernelSchedule {
  Values uniform;  ///< A thread computes these once.
  std::vector<Phase> phases;
};

KernelSchedule schedule_kernel(const ir::Kernel& kernel);

}  // namespace pdsl::emit::cpu
