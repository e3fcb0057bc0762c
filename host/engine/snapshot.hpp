#pragma once
// The state as files hold it.

#include "host/engine/engine.hpp"
#include "host/formats/checkpoint.hpp"

namespace pdsl::host {

formats::Cell cell_of(const runtime::Box& box);

/// Throws unless some type has this quantity.
void check_quantity(const abi::Description& layout, const std::string& name);
/// In id order, with these quantities, or with none named all.
formats::Frame take_frame(const Engine& engine, const std::vector<std::string>& quantities);

formats::Checkpoint take_checkpoint(const Engine& engine);
/// Into an engine with no particles. Throws, saying how, if its model has another state.
void restore(Engine& engine, const formats::Checkpoint& checkpoint, const std::string& name);

}  // namespace pdsl::host
