#pragma once
// Checks the host's edits of the particles and groups, and has the runtime make them.

#include "host/engine/insertion.hpp"

namespace pdsl::host {

/// For each of some ids, the type of its particle, if there is one.
using TypesOfIds = std::vector<std::optional<int>>;

/// Also knows the particles whose insertion waits for the end of the step.
TypesOfIds types_with_waiting(Engine& engine, const Ids& ids);
/// Says whether the insertion of one of these particles is waiting.
bool names_waiting_particle(const Engine& engine, const Ids& ids);

/// Throws unless the members, which have these types, can make groups of the interaction.
void check_members(const Model& model, int interaction, const Ids& members, const TypesOfIds& types);

/// Makes groups of which each rank has been given some.
void connect_parts(Engine& engine, const runtime::Connection& own);

// Each of these happens whole, or throws and changes nothing. Every rank has the whole edit.
void make_edit(Engine& engine, const Batch& edit);
void make_edit(Engine& engine, const runtime::Deletion& edit);
void make_edit(Engine& engine, const DeletionWhere& edit);
void make_edit(Engine& engine, const runtime::Connection& edit);
void make_edit(Engine& engine, const runtime::Disconnection& edit);

}  // namespace pdsl::host
