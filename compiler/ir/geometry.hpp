#pragma once
// The box, as IR.

#include "compiler/ir/builder.hpp"

namespace pdsl::ir {

Values box_lengths(Builder& b, int dimension);
Value box_volume(Builder& b);
/// The image of a point inside the user's box.
Values wrap(Builder& b, const Values& point);
/// The shortest image of a separation.
Values nearest_image(Builder& b, const Values& separation);

/// The position that distances are measured from: where there are neighbour lists, the image whose anchor is in the
/// box.
Values placed_position(Builder& b, const abi::Description& description);
/// Whether the particle is too far from its anchor for the lists to be trusted.
Value has_drifted(Builder& b, const abi::Description& description);

}  // namespace pdsl::ir
