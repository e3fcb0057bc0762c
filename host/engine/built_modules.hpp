#pragma once
// How a module that has been built relates to a model.

#include "host/engine/model.hpp"
#include "runtime-core/schedule/module.hpp"

namespace pdsl::host {

/// Gives the part of a module for a model's simulation, or null. Of several stages with that simulation, it takes the
/// one that was built with the model's values.
const abi::Description* part_for(const runtime::Module& module, const Model& model);

/// Says whether a module has a model's text, simulation and dimension.
bool was_built_from(const runtime::Module& module, const Model& model);

/// Gives the model that a module was built from, with the values that were folded into it.
Model model_of(const runtime::Module& module, int dimension, const Options& options);

}  // namespace pdsl::host
