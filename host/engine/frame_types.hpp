#pragma once
// The types that a frame gives its particles and groups: the input's where they came with one, and else the model's.

#include "host/engine/engine.hpp"

namespace pdsl::host {

/// Gives the quantity that is a particle's type in files, which is an i64 called `type`, or else -1.
int type_quantity_of(const abi::ParticleType& type);

/// Replaces a frame's types, which are the model's, by `numbers`. The model's types that have none come after them.
/// `known` are the input's types, which keep their names and stay even if no particle has them.
void retype_particles(const formats::Column& numbers, const std::vector<formats::Label>& known, formats::Frame& frame);

/// Adds the groups of two, three and four members whose particles are all in the frame.
void add_groups(const Engine& engine, formats::Frame& frame);

}  // namespace pdsl::host
