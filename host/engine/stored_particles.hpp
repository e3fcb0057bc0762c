#pragma once
// The particles and the groups as a checkpoint holds them. Each rank stores and restores its own part of them.

#include "host/engine/engine.hpp"

namespace pdsl::host {

/// These two take a checkpoint that has the names already.
void store_particles(const Engine& engine, formats::Checkpoint& checkpoint);
void store_groups(const Engine& engine, formats::Checkpoint& checkpoint);

/// Says whether as many ranks saved a checkpoint. Each then gets the very particles that it had, in their order.
bool has_same_ranks(const formats::Checkpoint& checkpoint, const runtime::Ranks& ranks);

/// These two come in this order, after the naming has been restored. They throw UserError if a part is damaged.
void restore_particles(Engine& engine, const formats::Checkpoint& checkpoint);
void restore_groups(Engine& engine, const formats::Checkpoint& checkpoint);

}  // namespace pdsl::host
