#pragma once

#include "host/formats/frame.hpp"

namespace pdsl::formats {

/// Fills a larger cell with copies of a frame that has a cell, as LAMMPS's `replicate` does. Ids and the numbers of
/// molecules go on from copy to copy, along the first edge first. A molecule that crosses a face stays whole, and bonds
/// that run right through the cell join each copy to the next. Throws UserError.
///
/// Each rank comes with the whole frame, and keeps its part of the copies.
void replicate(Frame& frame, const std::array<std::int64_t, 3>& counts, const std::vector<bool>& periodic,
               runtime::Ranks& ranks);

}  // namespace pdsl::formats
