#pragma once
// The state of pairs in a checkpoint.

#include "host/engine/engine.hpp"

namespace pdsl::host {

/// Both take a checkpoint that has the engine's outline, and are collective.
void store_pairs(const Engine& engine, formats::Checkpoint& checkpoint);
/// The particles must have been restored.
void restore_pairs(Engine& engine, const formats::Checkpoint& checkpoint);

}  // namespace pdsl::host
