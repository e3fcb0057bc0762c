#pragma once
// The parts of fusion. A stretch is what the particles can do without waiting for one another.

#include <functional>

#include "compiler/plan/effects.hpp"

namespace pdsl::plan {

/// A kernel of one particle type, as a part of a stretch.
struct Piece {
  KernelId kernel;
  bool is_of_next_step =
      false;  ///< This is set if it belongs to the time step after the one that the stretch began in.
};

struct Stretch {
  std::vector<Piece> pieces;
  std::optional<Step> ends_with;  ///< All particles must wait for this step. The last stretch has none.
};

/// Cuts the steps of a time step into as few stretches as it can.
std::vector<Stretch> cut_into_stretches(const Plan& plan, const Steps& steps);

/// Makes one kernel of all the pieces of a type. What one piece stores, the next gets in a register. The kernel stores
/// the last value of each word for which `is_stored` holds, and does not compute what is then needless.
ir::Kernel merge_pieces(Plan& plan, int type, const std::vector<Piece>& pieces,
                        const std::function<bool(const ColumnWord&)>& is_stored);

}  // namespace pdsl::plan
