#include "host/engine/stored_protocol.hpp"

#include "host/engine/edits.hpp"
#include "host/engine/stored_edits.hpp"
#include "runtime-core/state/by_id.hpp"
#include "runtime-core/state/shared_groups.hpp"

namespace pdsl::host {
namespace {

void restore_strain(runtime::State& state, const formats::Checkpoint::Strain& strain) {
  const runtime::Box present = state.box();
  require_intact(std::ssize(strain.edges) == present.dimension() && strain.stretch.size() == strain.edges.size());
  // A matrix can have deformed a box only if its rows would make one.
  const runtime::Box of_stretch(strain.stretch, strain.origin, present.periodic());
  state.set_box(present, runtime::Deformation{{strain.edges, strain.origin, present.periodic()}, of_stretch.edges()});
}

/// A group is made from the pick of its lower id, and only if its partner has picked too.
void check_picks(Engine& engine, const abi::RequestNeed& need, const abi::Words& records) {
  using abi::event::Link;
  Ids members;
  for (std::size_t first = 0; first < records.size(); first += need.words) {
    const bool is_first = records[first + Link::is_first] != 0;
    members.push_back(abi::integer(records[first + (is_first ? Link::own : Link::partner)]));
    members.push_back(abi::integer(records[first + (is_first ? Link::partner : Link::own)]));
  }
  check_members(engine.model(), std::get<Link>(need.event).interaction, members,
                runtime::types_of(engine.state(), members));
}

void restore_requests(Engine& engine, const formats::Checkpoint& checkpoint) {
  if (checkpoint.requests.empty()) return;
  require_intact(checkpoint.place.has_value());
  const runtime::RequestNeeds needs = engine.model().lower(/*with_schedule=*/true, {}).requests;
  for (const auto& [name, records] : checkpoint.requests) {
    const auto need = std::ranges::find(needs, name, &abi::RequestNeed::name);
    require_intact(need != needs.end() && records.size() % need->words == 0);
    if (is<abi::event::Link>(need->event)) check_picks(engine, *need, records);
  }
  // The groups have just been made, so each one's number is its serial number too.
  if (engine.ranks().is_first()) engine.state().requests = checkpoint.requests;
}

/// Gives the requests of all ranks, as one rank would have them.
std::map<std::string, abi::Words> all_requests(const Engine& engine) {
  const runtime::State& state = engine.state();
  if (!state.ranks.are_several() || state.ranks.all(state.requests.empty())) return state.requests;
  std::map<std::string, abi::Words> all;
  const runtime::RequestNeeds needs = engine.model().lower(/*with_schedule=*/true, {}).requests;
  for (const abi::RequestNeed& need : needs) {
    abi::Words records =
        state.ranks.concatenate(state.requests.contains(need.name) ? state.requests.at(need.name) : abi::Words());
    if (records.empty()) continue;
    const auto* unlink = std::get_if<abi::event::Unlink>(&need.event);
    all[need.name] = unlink != nullptr ? runtime::numbers_on_one_rank(state, unlink->interaction, records) : records;
  }
  return all;
}

}  // namespace

void store_protocol(const Engine& engine, formats::Checkpoint& checkpoint) {
  const runtime::State& state = engine.state();
  checkpoint.stage = {.number = engine.stage_number.value_or(-1),
                      .start = state.stage_start,
                      .is_after_another = engine.has_had_a_stage ? 1 : 0,
                      .has_stopped = engine.bookmark().progress.has_stopped ? 1 : 0};
  // A default that follows a stage's value is stored like one that the stage gave.
  const Model& model = engine.model();
  const lower::Constants before = model.constants_before_stages();
  for (int index = 0; index < std::ssize(before); ++index) {
    const std::optional<abi::Words>& now = model.constants()[index];
    if (now && now != before[index]) checkpoint.stage.globals[model.layout().globals[index].name] = *now;
  }
  const std::optional<runtime::Deformation> deformation = state.device_box.deformation();
  if (deformation && state.has_valid_anchors()) {
    checkpoint.strain = {deformation->anchored.edges(), deformation->anchored.origin(), deformation->stretch};
  }
  checkpoint.requests = all_requests(engine);
}

void restore_protocol(Engine& engine, const formats::Checkpoint& checkpoint) {
  require_intact(checkpoint.stage.start <= checkpoint.step && checkpoint.stage.number >= -1);
  engine.state().stage_start = checkpoint.stage.start;
  engine.has_had_a_stage = checkpoint.stage.is_after_another != 0;
  if (checkpoint.stage.number >= 0) engine.stage_number = checkpoint.stage.number;
  if (checkpoint.strain) restore_strain(engine.state(), *checkpoint.strain);
  restore_requests(engine, checkpoint);
}

GlobalValues globals_of_stages(const formats::Checkpoint& checkpoint, const Model& model) {
  GlobalValues values;
  for (const auto& [name, words] : checkpoint.stage.globals) {
    const int index = syntax::find_named(model.layout().globals, name);
    if (index < 0) continue;
    const abi::Type& type = model.layout().globals[index].type;
    if (!type.is_table() && std::ssize(words) == type.size()) values[index] = words;
  }
  return values;
}

}  // namespace pdsl::host
