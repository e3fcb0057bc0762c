#pragma once
// The second line of an XYZ frame. In extended XYZ it is `key=value` pairs, and in plain XYZ any text at all.

#include "host/formats/frame.hpp"
#include "host/text/text_input.hpp"

namespace pdsl::formats {

/// Gives a frame what the current line says of its cell, step and seed. Returns the value of `Properties`, if there is
/// one, as a view of the line.
std::optional<std::string_view> read_xyz_comment(const text::Lines& lines, Frame& frame);

}  // namespace pdsl::formats
