#pragma once
// Gives particles their values, from numbers or from expressions. Each change happens whole, or throws and does
// nothing.

#include "host/engine/engine.hpp"

namespace pdsl::host {

/// Says whether a quantity's expression reads the value that the quantity comes with.
bool reads_itself(const Model& model, const Batch& batch, int quantity);
/// Throws unless a batch gives all that must be given. `help` ends the message.
void check_batch(const Model& model, const Batch& batch, std::string_view help = "");
/// Checks batches, and gives their expressions in an order in which each comes after those that it reads.
std::vector<std::pair<abi::QuantityRef, const Expression*>> plan_insertion(const Model& model,
                                                                           std::span<const Batch> batches);
/// Takes at most one batch for each type. Each rank has its own part of them.
void insert(Engine& engine, std::span<const Batch> batches);

void assign(Engine& engine, abi::QuantityRef target, const Value& value);

}  // namespace pdsl::host
