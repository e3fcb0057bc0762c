// A module carries its description as JSON. What an earlier version lacks takes its default.

#include <nlohmann/json.hpp>

#include "runtime-core/abi/description.hpp"

namespace pdsl::abi {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Type, scalar, shape)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Variable, name, type, is_mutable)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(ParticleType, name, quantities, position, carried, anchored)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Interaction, name, is_group, members, constants)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Pack, cloud, fields, has_ghosts, publishers)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Search, type, cloud, interaction, exclusions, bounded, cost)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Sharing, interaction, cloud, fields)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Membership, type, cloud, interaction, members, lists_own, sharing)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Binding, kind, index)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Kernel, label, type, bindings, cost, has_loops, sharing)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Site, message, type, step_offset, is_position)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(QuantityRef, type, quantity)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Reduction, type, component, reducer, scalar, result)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Action, kind, index, packs, dead, reduction, sharers)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Range, first, end, stride)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Meeting, tracks, actions)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Stop, block, order, meeting, actions)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Cruise, active, enter, loop, leave, skipped)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Routine, actions, value, type, first)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Description, dimension, globals, carried, types, interactions, clouds,
                                                packs, searches, memberships, sharings, kernels, sites, callbacks,
                                                blocks, meetings, tracks, init, cruises, routines, needed_globals,
                                                results, scratch, sources, simulation, folded)

std::string to_text(const Description& description) {
  return nlohmann::json(description).dump(-1, ' ', true, nlohmann::json::error_handler_t::replace);
}

Description from_text(const std::string& text) { return nlohmann::json::parse(text).get<Description>(); }

}  // namespace pdsl::abi
