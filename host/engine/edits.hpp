#pragma once
// Changes to the particles and groups. Each happens whole, or throws and changes nothing.

#include <unordered_map>

#include "host/engine/engine.hpp"

namespace pdsl::host {

/// New particles of one type.
struct Batch {
  int type = 0;
  Ids ids = {};
  std::map<int, abi::Words> values = {};       ///< By quantity: one for all, or one for each.
  std::map<int, Expression> expressions = {};  ///< These win, and may read the values and one another.
};

/// The quantities that an expression reads, as (type, quantity).
std::set<std::pair<int, int>> reads_of(const Expression& expression);
/// That it gives all that must be given.
void check_batch(const Model& model, const Batch& batch);
/// Checks batches, and orders their expressions: (batch, quantity).
std::vector<std::pair<int, int>> plan_insertion(const Model& model, const std::vector<Batch>& batches);
/// At most one batch for each type.
void insert(Engine& engine, const std::vector<Batch>& batches);

void assign(Engine& engine, int type, int quantity, const Value& value);

/// `doomed` is sorted, and all of that type.
void remove(Engine& engine, int type, const Ids& doomed);
Ids select_ids(Engine& engine, int type, const Expression& condition);

using TypesById = std::unordered_map<std::int64_t, int>;
TypesById types_by_id(std::span<const runtime::Particles> present, const std::vector<Batch>& coming);
void check_members(const Model& model, int interaction, const Ids& members, const TypesById& types);
void connect(Engine& engine, int interaction, const Ids& members, const abi::Words& constants);
void disconnect(Engine& engine, int interaction, const Ids& members);

void change_box(Engine& engine, const runtime::Box& box, bool scale_positions);

}  // namespace pdsl::host
