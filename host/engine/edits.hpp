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

/// Whether a quantity's expression reads the value that the quantity comes with.
bool reads_itself(const Model& model, const Batch& batch, int quantity);
/// That it gives all that must be given. `help` ends the message if not.
void check_batch(const Model& model, const Batch& batch, std::string_view help = "");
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
/// `types` is empty for groups that came with none.
void connect(Engine& engine, int interaction, const Ids& members, const abi::Words& constants, const Ids& types = {});
void disconnect(Engine& engine, int interaction, const Ids& members);

/// With `scale_positions` each particle keeps its place relative to the edges. Without, it keeps its place in the cell
/// and its count of crossings.
void change_box(Engine& engine, const runtime::Box& box, bool scale_positions);

}  // namespace pdsl::host
