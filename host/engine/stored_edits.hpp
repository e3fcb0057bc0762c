#pragma once
// The edits that wait for the end of a step, as a checkpoint holds them.

#include "host/engine/engine.hpp"

namespace pdsl::host {

/// Leaves out each waiting `save`, since whoever opens a checkpoint must not be made to write a file that it names.
std::vector<formats::Checkpoint::WaitingEdit> store_waiting_edits(const Engine& engine);

/// Comes after the particles have been restored. Throws UserError if an edit is damaged.
void restore_waiting_edits(Engine& engine, const std::vector<formats::Checkpoint::WaitingEdit>& stored);

/// Throws UserError, saying that a checkpoint is damaged, unless something holds.
void require_intact(bool holds);

}  // namespace pdsl::host
