#include "runtime-core/schedule/arguments.hpp"

namespace pdsl::runtime {
namespace {

// These are about what a row of FENE bonds costs, and a row of angles that serves all three members.
constexpr double cycles_of_group_row = 40;
constexpr double cycles_of_whole_group_row = 3 * cycles_of_group_row;
// This is about what the passes of Stillinger and Weber's silicon add to a row of the list.
constexpr double cycles_of_edge_row = 150;

}  // namespace

const Lists& ArgumentMaker::lists() const {
  if (sources_.lists == nullptr) throw InternalError("a routine's kernel asks for a list");
  return *sources_.lists;
}

template <class List>
List ArgumentMaker::from_first_slot(List list) const {
  list.slices += sources_.first_slot / sources_.slice_width;
  list.own_first += sources_.first_slot;
  return list;
}

abi::Argument ArgumentMaker::operator()(const abi::bind::OwnColumn& binding) const {
  abi::ColumnArray column = sources_.particles->argument(binding.column);
  column.data += sources_.first_slot & column.slot_mask;
  return {.column = column};
}

abi::Argument ArgumentMaker::operator()(const abi::bind::Count& binding) const {
  return {.count = {state_.total_count(binding.type)}};
}

abi::Argument ArgumentMaker::operator()(const abi::bind::GroupCount& binding) const {
  return {.count = {state_.groups[binding.interaction].total()}};
}

abi::Argument ArgumentMaker::operator()(const abi::bind::PackToRead& binding) {
  const abi::RecordsToRead records = lists().packs.to_read(binding.pack);
  // At worst, a pack without ghosts serves a loop over all pairs.
  const auto count = static_cast<double>(records.real_count);
  if (!needs_.packs[binding.pack].has_ghosts) loop_cycles_ += count * count;
  return {.records_to_read = records};
}

abi::Argument ArgumentMaker::operator()(const abi::bind::PackToWrite& binding) const {
  abi::RecordsToWrite records = lists().packs.to_write(binding.pack, sources_.type.value());
  records.own_first += sources_.first_slot;
  return {.records_to_write = records};
}

abi::Argument ArgumentMaker::operator()(const abi::bind::Neighbors& binding) {
  const NeighborLists& neighbors = lists().neighbors;
  loop_cycles_ += static_cast<double>(neighbors.rows(binding.search)) * needs_.searches[binding.search].row_cost;
  return {.neighbors = from_first_slot(neighbors.argument(binding.search))};
}

abi::Argument ArgumentMaker::operator()(const abi::bind::OwnGroups& binding) {
  loop_cycles_ += static_cast<double>(lists().groups.rows(binding.membership)) * cycles_of_group_row;
  return {.groups = from_first_slot(lists().groups.argument(binding.membership))};
}

abi::Argument ArgumentMaker::operator()(const abi::bind::WholeGroups& binding) {
  const WholeGroupList& list = lists().groups.whole(binding.update);
  loop_cycles_ += static_cast<double>(list.rows()) * cycles_of_whole_group_row;
  return {.groups = list.argument()};
}

abi::Argument ArgumentMaker::operator()(const abi::bind::Constants& binding) const {
  return {.group_constants = lists().topology.constants(binding.interaction)};
}

abi::Argument ArgumentMaker::operator()(const abi::bind::Tables& /*binding*/) const {
  return {.records_to_read = state_.pieces_on_device()};
}

abi::Argument ArgumentMaker::operator()(const abi::bind::ContributionsToWrite& binding) const {
  return {.records_to_write = lists().groups.whole(binding.update).to_write()};
}

abi::Argument ArgumentMaker::operator()(const abi::bind::ContributionsToRead& binding) const {
  return {.records_to_read = lists().groups.whole(binding.update).to_read()};
}

abi::Argument ArgumentMaker::operator()(const abi::bind::Requests& binding) const {
  return {.requests = sources_.requests->argument(binding.list)};
}

abi::Argument ArgumentMaker::operator()(const abi::bind::Bins& /*binding*/) const {
  return {.tallies = sources_.tallies};
}

abi::Argument ArgumentMaker::operator()(const abi::bind::StateOfGroups& binding) const {
  return {.group_state = state_.groups[binding.interaction].state()};
}

abi::Argument ArgumentMaker::operator()(const abi::bind::StateOfPairs& binding) const {
  return {.pair_state = lists().states.argument(binding.search)};
}

abi::Argument ArgumentMaker::operator()(const abi::bind::EdgesOf& binding) {
  loop_cycles_ += static_cast<double>(lists().neighbors.rows(binding.search)) * cycles_of_edge_row;
  return {.edges = lists().edges.at(needs_.searches[binding.search].interaction).argument(binding.search)};
}

}  // namespace pdsl::runtime
