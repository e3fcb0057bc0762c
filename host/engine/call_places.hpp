#pragma once
// Where in a time step a callback has left a run. The scheduler counts the calls that it has made. A checkpoint names
// the last of them by its place in the source, which holds whatever values the globals have and however the model is
// compiled.

#include "host/engine/model.hpp"
#include "host/formats/checkpoint.hpp"

namespace pdsl::host {

/// Gives the calls that a model makes in the step that a checkpoint is in, or in `init`, in their order.
std::vector<formats::Checkpoint::Place> calls_in_step_of(const formats::Checkpoint& checkpoint, const Model& model);

/// Says how many of those calls a checkpoint has behind it. Throws UserError if its place is none of them.
std::int64_t calls_done_in(const formats::Checkpoint& checkpoint, const Model& model);

}  // namespace pdsl::host
