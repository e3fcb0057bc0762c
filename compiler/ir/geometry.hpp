#pragma once
// The box, as IR.

#include "compiler/ir/builder.hpp"

namespace pdsl::ir {

Values box_origin(Builder& b, int dimension);
Values box_lengths(Builder& b, int dimension);
Value box_volume(Builder& b);
/// Gives the edges, one after another.
Values box_vectors(Builder& b, int dimension);

/// Gives origin + M (point - origin), for a matrix M in row-major order.
Values deformed(Builder& b, const Values& matrix, const Values& point);
/// Gives the image of a point inside the user's box.
Values wrap(Builder& b, const Values& point);
/// Gives the shortest image of a separation.
Values nearest_image(Builder& b, const Values& separation);

/// Where the particles of a type keep their place.
struct Placement {
  int dimension;
  abi::Column position;
  bool is_anchored;
};

/// Gives the position that distances are measured from. With anchors, that is the image whose anchor is in the box.
Values placed_position(Builder& b, const Placement& placement);
/// Says whether the particle is too far from its anchor for the lists to be trusted.
Value is_past_half_skin(Builder& b, const Placement& placement);
/// Says so for lists with a cutoff by size, of whose skin the particle has used some by growing.
Value has_outgrown_skin(Builder& b, const Placement& placement, Value growth);
/// Rounds a placed position, as abi::Pack::has_exact_images asks.
Values rounded_for_exact_images(Builder& b, Values position);

}  // namespace pdsl::ir
