#pragma once
// The box of a LAMMPS dump. A tilted one is given by the bounds that enclose it, which are not its cell.

#include "host/formats/reading.hpp"

namespace pdsl::formats {

/// Reads the three lines after `ITEM: BOX BOUNDS`, whose words in lower case are `item`.
Cell read_dump_bounds(text::Lines& lines, const text::Fields& item);

/// Gives the text of that item, with its lines.
std::string dump_bounds_text(const Cell& cell);

}  // namespace pdsl::formats
