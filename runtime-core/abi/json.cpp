// A description as JSON. Fields, enumerators and alternatives go by name, so their order in the code is free.

#include <nlohmann/json.hpp>

#include "runtime-core/abi/description.hpp"

namespace nlohmann {

template <class Tag>
struct adl_serializer<pdsl::Id<Tag>> {
  static void to_json(json& text, pdsl::Id<Tag> id) { text = id.index; }
  static void from_json(const json& text, pdsl::Id<Tag>& id) { text.get_to(id.index); }
};

template <class Key, class Element>
struct adl_serializer<pdsl::IdVector<Key, Element>> {
  static void to_json(json& text, const pdsl::IdVector<Key, Element>& all) { text = all.elements; }
  static void from_json(const json& text, pdsl::IdVector<Key, Element>& all) { text.get_to(all.elements); }
};

template <class Value>
struct adl_serializer<std::optional<Value>> {
  static void to_json(json& text, const std::optional<Value>& value) { text = value ? json(*value) : json(); }
  static void from_json(const json& text, std::optional<Value>& value) {
    if (!text.is_null()) value = text.get<Value>();
  }
};

/// A variant is an object whose one key is the tag of what it holds.
template <class... Alternatives>
struct adl_serializer<std::variant<Alternatives...>> {
  using Variant = std::variant<Alternatives...>;

  static void to_json(json& text, const Variant& variant) {
    std::visit([&](const auto& held) { text[std::string(held.tag)] = held; }, variant);
  }

  static void from_json(const json& text, Variant& variant) {
    const bool is_known = (read_as<Alternatives>(text, variant) || ...);
    if (!is_known) throw pdsl::UserError("the module uses something that this pdslc does not have: " + text.dump());
  }

  template <class Alternative>
  static bool read_as(const json& text, Variant& variant) {
    const auto found = text.find(std::string(Alternative::tag));
    if (found != text.end()) variant = found->template get<Alternative>();
    return found != text.end();
  }
};

}  // namespace nlohmann

#define PDSL_FIELDS NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE
// Such a type has fields that an earlier module lacks.
#define PDSL_FIELDS_WITH_DEFAULTS NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT
#define PDSL_NO_FIELDS(Type)                                                                            \
  inline void to_json(nlohmann::json& text, const Type& /*empty*/) { text = nlohmann::json::object(); } \
  inline void from_json(const nlohmann::json& /*text*/, Type& /*empty*/) {}  // NOLINT(bugprone-macro-parentheses)

namespace pdsl::abi {

NLOHMANN_JSON_SERIALIZE_ENUM(
    Scalar, {{Scalar::boolean, "bool"}, {Scalar::integer, "i64"}, {Scalar::real, "f64"}, {Scalar::table, "table"}})
NLOHMANN_JSON_SERIALIZE_ENUM(MachineType,
                             {{MachineType::mask, "mask"}, {MachineType::i64, "i64"}, {MachineType::f64, "f64"}})
NLOHMANN_JSON_SERIALIZE_ENUM(Reducer, {{Reducer::sum, "sum"}, {Reducer::min, "min"}, {Reducer::max, "max"}})
NLOHMANN_JSON_SERIALIZE_ENUM(Column::Kind, {{Column::Kind::scratch, "scratch"},
                                            {Column::Kind::carried, "carried"},
                                            {Column::Kind::anchor, "anchor"},
                                            {Column::Kind::id, "id"},
                                            {Column::Kind::work, "work"},
                                            {Column::Kind::quantity, "quantity"}})

PDSL_FIELDS(Type, scalar, shape)
PDSL_FIELDS(Variable, name, type, is_mutable)
PDSL_FIELDS(ParticleType, name, quantities, position)
PDSL_FIELDS_WITH_DEFAULTS(Interaction, name, is_group, members, constants, is_long_range, is_neighborhood, sizes)
PDSL_FIELDS(QuantityRef, type, quantity)
PDSL_FIELDS(Column, kind, quantity)
PDSL_FIELDS_WITH_DEFAULTS(StateLayout, dimension, globals, types, interactions, meshes)
PDSL_FIELDS_WITH_DEFAULTS(Storage::OfType, carried, is_anchored, work)
PDSL_FIELDS_WITH_DEFAULTS(Storage, types, carried_globals, scratch, results, bins)

PDSL_FIELDS(NeighborSet, types)
PDSL_FIELDS(FixedPoint, period_exponent, interaction)
inline void to_json(nlohmann::json& text, const Pack& pack) {
  text = {{"set", pack.set}, {"fields", pack.fields}, {"has_ghosts", pack.has_ghosts}, {"publishers", pack.publishers}};
  if (pack.fixed_point) text["fixed_point"] = *pack.fixed_point;
  text["serves_all_pairs"] = pack.serves_all_pairs;
  text["has_exact_images"] = pack.has_exact_images;
}
inline void from_json(const nlohmann::json& text, Pack& pack) {
  text.at("set").get_to(pack.set);
  text.at("fields").get_to(pack.fields);
  text.at("has_ghosts").get_to(pack.has_ghosts);
  text.at("publishers").get_to(pack.publishers);
  if (text.contains("fixed_point")) text.at("fixed_point").get_to(pack.fixed_point);
  if (text.contains("serves_all_pairs")) text.at("serves_all_pairs").get_to(pack.serves_all_pairs);
  pack.has_exact_images = text.value("has_exact_images", false);
}
PDSL_FIELDS_WITH_DEFAULTS(Search, type, set, interaction, exclusions, has_cutoff, row_cost, excludes_every_image,
                          is_spare, state_copy, staged_columns, edge_fields)
PDSL_FIELDS(GroupUpdate, interaction, set, fields)
PDSL_FIELDS_WITH_DEFAULTS(Membership, type, set, interaction, members, lists_own, fetches, exclusions)
PDSL_FIELDS(ListNeeds, sets, packs, searches, memberships, group_updates)

namespace bind {
PDSL_FIELDS(OwnColumn, column)
PDSL_FIELDS(Count, type)
PDSL_FIELDS(GroupCount, interaction)
PDSL_FIELDS(PackToRead, pack)
PDSL_FIELDS(PackToWrite, pack)
PDSL_FIELDS(Neighbors, search)
PDSL_FIELDS(OwnGroups, membership)
PDSL_FIELDS(WholeGroups, update)
PDSL_FIELDS(Constants, interaction)
PDSL_FIELDS(ContributionsToWrite, update)
PDSL_FIELDS(ContributionsToRead, update)
PDSL_NO_FIELDS(Tables)
PDSL_FIELDS(Requests, list)
PDSL_NO_FIELDS(Bins)
PDSL_FIELDS(StateOfGroups, interaction)
PDSL_FIELDS(StateOfPairs, search)
PDSL_FIELDS(EdgesOf, search)
}  // namespace bind

namespace event {
PDSL_FIELDS(Birth, type, kernel)
PDSL_FIELDS(Death, type)
PDSL_FIELDS(Link, interaction)
PDSL_FIELDS(Unlink, interaction)
PDSL_NO_FIELDS(Stop)
PDSL_NO_FIELDS(ListedPair)
}  // namespace event
PDSL_FIELDS(RequestNeed, name, event, asker, words, most_each)

PDSL_NO_FIELDS(Once)
PDSL_FIELDS(EachParticle, type)
PDSL_FIELDS(EachGroup, update)
PDSL_FIELDS(Kernel, label, lanes, bindings, slice_cost, has_particle_loops)
PDSL_FIELDS_WITH_DEFAULTS(Site, headline, excerpt, type, is_position, step_offset, rods)

PDSL_FIELDS(RunKernel, kernel)
PDSL_FIELDS(Exchange, packs, dead)
PDSL_FIELDS(Reduce, type, component, reducer, value_type, result)
PDSL_FIELDS(Call, callback)
PDSL_FIELDS(CollectTally, first_bin, bins, first_result)
PDSL_FIELDS(DeformBox, slot, site)
PDSL_FIELDS(TakeSurvey, survey)
PDSL_NO_FIELDS(EndOfStep)
PDSL_FIELDS(NodeValues, column, component)
PDSL_FIELDS(TakeDifferences, mesh, from, to, wants_gradient)
PDSL_FIELDS(Convolve, mesh, from, factors, to, site)
PDSL_FIELDS(SpreadDensity, mesh, type, weights, to)
PDSL_FIELDS(SampleMesh, mesh, from, type, positions, to)
PDSL_FIELDS(LongRange, interaction, types, site, sampler, own_terms, shared_terms, partner, has_exclusions,
            wants_virial, is_float)
PDSL_FIELDS(SolveLongRange, need)
PDSL_FIELDS(Constrain, update, keeps_lengths, site)
PDSL_FIELDS(SumEdges, interaction, fields)
PDSL_FIELDS(Range, first, end, stride)
PDSL_FIELDS(Barrier<PlanStep>, parties, steps)
PDSL_FIELDS(ProgramEntry<PlanStep>, block, order, barrier, steps)
PDSL_FIELDS(FusedLoop<PlanStep>, active, enter, body, leave, skipped)
PDSL_FIELDS(Closing<PlanStep>, blocks, follows_init, steps)
PDSL_FIELDS_WITH_DEFAULTS(Schedule<PlanStep>, blocks, barriers, init, programs, fused_loops, closing)
PDSL_FIELDS(Routine<PlanStep>, steps, value, type, first_result)

PDSL_FIELDS_WITH_DEFAULTS(Provenance, sources, simulation, folded, before_stages)
PDSL_FIELDS_WITH_DEFAULTS(Description, state, storage, lists, kernels, sites, callbacks, schedule, routines,
                          needed_globals, provenance, requests, long_range, first_kernel, surveys, later_stages)

std::string to_json_text(const Description& description) {
  constexpr int on_one_line = -1;
  return nlohmann::json(description)
      .dump(on_one_line, ' ', /*ensure_ascii=*/true, nlohmann::json::error_handler_t::replace);
}

Description from_json_text(const std::string& text) { return nlohmann::json::parse(text).get<Description>(); }

}  // namespace pdsl::abi
