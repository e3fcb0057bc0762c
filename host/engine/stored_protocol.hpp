#pragma once
// What a checkpoint holds of a run's stage, of the strain of its box, and of the events that a step has asked for.

#include "host/engine/engine.hpp"

namespace pdsl::host {

void store_protocol(const Engine& engine, formats::Checkpoint& checkpoint);

/// Comes after the particles and the groups have been restored. Throws UserError if a part is damaged.
void restore_protocol(Engine& engine, const formats::Checkpoint& checkpoint);

/// Gives the values that a checkpoint's stages gave to those of its globals that a model has.
GlobalValues globals_of_stages(const formats::Checkpoint& checkpoint, const Model& model);

}  // namespace pdsl::host
