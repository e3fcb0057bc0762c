// Reads the JSON of ABI 1 and 2. It has enumerators as numbers and -1 for "none", and some names that are gone: a cloud
// is a neighbour set, a sharing a group update, a meeting a barrier, a track a program, and a cruise a fused loop.

#include "runtime-core/abi/legacy/old_description.hpp"

#include <array>
#include <nlohmann/json.hpp>

namespace pdsl::abi::legacy {
namespace {

using Json = nlohmann::json;

/// Reads each element of a list. Version 1 lacks some lists, which then count as empty.
template <class Read>
auto each(const Json& object, const char* key, Read read) {
  std::vector<decltype(read(object))> all;
  for (const Json& element : object.value(key, Json::array())) all.push_back(read(element));
  return all;
}

template <class Key>
Key id_from(const Json& number) {
  return Key(number.get<int>());
}

template <class Value>
std::optional<Value> unless_negative(const Json& object, const char* key) {
  const int number = object.value(key, -1);
  return number < 0 ? std::nullopt : std::optional(Value(number));
}

Scalar old_scalar(int number) { return std::array{Scalar::boolean, Scalar::integer, Scalar::real}.at(number); }
Reducer old_reducer(int number) { return std::array{Reducer::sum, Reducer::min, Reducer::max}.at(number); }

Column old_column(int number) {
  if (number >= 0) return column_of(number);
  return std::array{id_column, anchor_column, carried_column, scratch_column}.at(-1 - number);
}

Type old_type(const Json& old) { return {old_scalar(old.at("scalar")), old.at("shape")}; }
Variable old_variable(const Json& old) { return {old.at("name"), old_type(old.at("type")), old.at("is_mutable")}; }
QuantityRef old_quantity(const Json& old) { return {old.at("type"), old.at("quantity")}; }

StateLayout old_state(const Json& all) {
  const auto type = [](const Json& old) {
    return ParticleType{old.at("name"), each(old, "quantities", old_variable), old.at("position")};
  };
  const auto interaction = [](const Json& old) {
    return Interaction{old.at("name"), old.at("is_group"), old.at("members"), each(old, "constants", old_variable)};
  };
  return {.dimension = all.at("dimension"),
          .globals = each(all, "globals", old_variable),
          .types = each(all, "types", type),
          .interactions = each(all, "interactions", interaction)};
}

Storage old_storage(const Json& all) {
  const auto of_type = [](const Json& old) { return Storage::OfType{old.at("carried"), old.at("anchored")}; };
  return {.types = each(all, "types", of_type),
          .carried_globals = all.at("carried"),
          .scratch = all.at("scratch"),
          .results = all.at("results")};
}

ListNeeds old_lists(const Json& all) {
  const auto set_of = [](const Json& old) { return id_from<NeighborSetId>(old.at("cloud")); };
  ListNeeds lists;
  lists.sets.elements = each(all, "clouds", [](const Json& old) { return NeighborSet{old.get<std::vector<int>>()}; });
  lists.packs.elements = each(all, "packs", [&](const Json& old) {
    return Pack{set_of(old), old.at("fields"), old.at("has_ghosts"), each(old, "publishers", id_from<KernelId>)};
  });
  lists.searches.elements = each(all, "searches", [&](const Json& old) {
    return Search{.type = old.at("type"),
                  .set = set_of(old),
                  .interaction = old.at("interaction"),
                  .exclusions = old.at("exclusions"),
                  .has_cutoff = old.at("bounded"),
                  .row_cost = old.at("cost")};
  });
  lists.memberships.elements = each(all, "memberships", [&](const Json& old) {
    return Membership{.type = old.at("type"),
                      .set = set_of(old),
                      .interaction = old.at("interaction"),
                      .members = old.at("members"),
                      .lists_own = old.at("lists_own"),
                      .fetches = unless_negative<GroupUpdateId>(old, "sharing")};
  });
  lists.group_updates.elements = each(all, "sharings", [&](const Json& old) {
    return GroupUpdate{old.at("interaction"), set_of(old), old.at("fields")};
  });
  return lists;
}

Binding binding_for(ViewKind kind, int index) {
  switch (kind) {
    case ViewKind::column: return bind::OwnColumn{old_column(index)};
    case ViewKind::pack_to_read: return bind::PackToRead{PackId(index)};
    case ViewKind::pack_to_write: return bind::PackToWrite{PackId(index)};
    case ViewKind::neighbors:
    case ViewKind::neighbor_slices: return bind::Neighbors{SearchId(index)};
    case ViewKind::groups:
    case ViewKind::group_slices: return bind::OwnGroups{MembershipId(index)};
    case ViewKind::group_constants: return bind::Constants{index};
    case ViewKind::count: return bind::Count{index};
    case ViewKind::whole_groups:
    case ViewKind::whole_group_slices: return bind::WholeGroups{GroupUpdateId(index)};
    case ViewKind::contributions_to_write: return bind::ContributionsToWrite{GroupUpdateId(index)};
    case ViewKind::contributions_to_read: return bind::ContributionsToRead{GroupUpdateId(index)};
  }
  throw UserError("the module's description is damaged");
}

void add_old_kernel(const Json& old, OldDescription& result) {
  Kernel kernel{old.at("label"), Once{}, {}, old.at("cost"), old.at("has_loops")};
  if (const auto type = unless_negative<int>(old, "type")) kernel.lanes = EachParticle{*type};
  if (const auto update = unless_negative<GroupUpdateId>(old, "sharing")) kernel.lanes = EachGroup{*update};
  result.views.add(each(old, "bindings", [&](const Json& binding) {
    const auto kind = static_cast<ViewKind>(binding.at("kind").get<int>());
    return ViewSource{kind, intern(kernel.bindings, binding_for(kind, binding.at("index")))};
  }));
  result.description.kernels.add(std::move(kernel));
}

/// An old message is one text, with the byte 1 where the step and the particle go.
Site old_site(const Json& old) {
  const std::string message = old.at("message");
  const std::size_t gap = message.find('\1');
  return {.headline = message.substr(0, gap),
          .excerpt = message.substr(gap + 1),
          .type = unless_negative<int>(old, "type"),
          .is_position = old.at("is_position"),
          .step_offset = old.at("step_offset")};
}

Reduce old_reduction(const Json& old) {
  return {.type = old.at("type"),
          .component = old.at("component"),
          .reducer = old_reducer(old.at("reducer")),
          .value_type = machine_type(old_scalar(old.at("scalar"))),
          .result = old.at("result")};
}

PlanSteps old_steps(const Json& actions) {
  enum Kind { run, exchange, reduce, call };
  PlanSteps steps;
  for (const Json& old : actions) {
    const int kind = old.at("kind");
    if (kind == run) steps.emplace_back(RunKernel{id_from<KernelId>(old.at("index"))});
    if (kind == reduce) steps.emplace_back(old_reduction(old.at("reduction")));
    if (kind == call) steps.emplace_back(Call{old.at("index")});
    if (kind != exchange) continue;
    steps.emplace_back(Exchange{each(old, "packs", id_from<PackId>), each(old, "dead", old_quantity)});
    for (const KernelId kernel : each(old, "sharers", id_from<KernelId>)) steps.emplace_back(RunKernel{kernel});
  }
  return steps;
}

Program<PlanStep> old_program(const Json& track) {
  Program<PlanStep> program;
  for (const Json& old : track) {
    program.push_back({.block = old.at("block"),
                       .order = old.at("order"),
                       .barrier = unless_negative<BarrierId>(old, "meeting"),
                       .steps = old_steps(old.at("actions"))});
  }
  return program;
}

Schedule<PlanStep> old_schedule(const Json& all) {
  Schedule<PlanStep> schedule;
  schedule.blocks = each(all, "blocks", [](const Json& old) {
    return Range{old.at("first"), old.at("end"), old.at("stride")};
  });
  schedule.barriers.elements = each(all, "meetings", [](const Json& old) {
    return Barrier<PlanStep>{old.at("tracks"), old_steps(old.at("actions"))};
  });
  // The old `init` is merged already, so it becomes the one entry of one program.
  schedule.init.emplace_back().push_back({.steps = old_steps(all.at("init"))});
  schedule.programs = each(all, "tracks", old_program);
  schedule.fused_loops = each(all, "cruises", [](const Json& old) {
    return FusedLoop<PlanStep>{.active = old.at("active").get<std::vector<bool>>(),
                               .enter = old_steps(old.at("enter")),
                               .body = old_steps(old.at("loop")),
                               .leave = old_steps(old.at("leave")),
                               .skipped = each(old, "skipped", old_quantity)};
  });
  return schedule;
}

}  // namespace

OldDescription read_old_description(const std::string& text) {
  const Json all = Json::parse(text);
  OldDescription result;
  Description& description = result.description;
  description.state = old_state(all);
  description.storage = old_storage(all);
  description.lists = old_lists(all);
  for (const Json& old : all.at("kernels")) add_old_kernel(old, result);
  description.sites.elements = each(all, "sites", old_site);
  all.at("callbacks").get_to(description.callbacks);
  description.schedule = old_schedule(all);
  for (const auto& entry : all.at("routines").items()) {
    const Json& old = entry.value();
    description.routines[entry.key()] = {.steps = old_steps(old.at("actions")),
                                         .value = old_type(old.at("value")),
                                         .type = unless_negative<int>(old, "type"),
                                         .first_result = old.at("first")};
  }
  all.at("needed_globals").get_to(description.needed_globals);
  all.at("sources").get_to(description.provenance.sources);
  all.at("simulation").get_to(description.provenance.simulation);
  all.at("folded").get_to(description.provenance.folded);
  return result;
}

}  // namespace pdsl::abi::legacy
