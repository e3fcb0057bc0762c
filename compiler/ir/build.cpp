// Lays out a simulation as one track of stops for each type.

#include "compiler/ir/segments.hpp"
#include "compiler/ir/updates.hpp"

namespace pdsl::ir {
namespace {

abi::Action callback(abi::Description& description, const std::string& name) {
  return {abi::Action::Kind::call, intern(description.callbacks, name), {}, {}, {}};
}

void describe_state(const verify::Program& source, abi::Description& description) {
  description.dimension = source.dimension;
  description.globals.assign(source.globals.begin(), source.globals.end());
  description.types.assign(source.types.begin(), source.types.end());
  description.interactions.assign(source.interactions.begin(), source.interactions.end());
}

void mark_anchored_types(Context& context, const verify::Simulation& simulation) {
  for (const verify::Selection& update : verify::updates_of(context.source, simulation)) {
    const verify::Interaction& interaction = context.source.interactions[update.interaction];
    for (const int type : interaction.types()) {
      context.description().types[type].anchored |= interaction.cutoff.has_value();
    }
  }
}

using Sharings = std::map<verify::Selection, std::optional<WholeGroups>>;

/// Gives a meeting the kernel that computes its groups, if it is to have one.
Sharings add_whole_groups(Context& context, const verify::Simulation& simulation) {
  Sharings sharings;
  const auto updates = verify::updates_of(context.source, simulation);
  for (std::size_t index = 0; index < context.source.barriers.size(); ++index) {
    const verify::Barrier& meeting = context.source.barriers[index];
    if (meeting.kind != verify::Barrier::Kind::update || !updates.contains(meeting.selection)) continue;
    const auto& whole = sharings[meeting.selection] = build_whole_groups(context, meeting.selection);
    if (whole) context.description().meetings[index].actions = {add_kernel(context.program, whole->kernel)};
  }
  return sharings;
}

void add_particle_filter(Context& context, const verify::Filter& filter, int block,
                         const std::vector<abi::Actions>& local, const Sharings& sharings) {
  abi::Description& description = context.description();
  std::vector<abi::Stop>& track = description.tracks[filter.type];
  for (std::size_t index = 0; index < filter.segments.size(); ++index) {
    const verify::Segment& segment = filter.segments[index];
    int order = segment.order;
    track.push_back({block, order, -1, local[index]});
    std::set<int> begun;
    for (const verify::Arrival& arrival : segment.arrivals) {
      const verify::Barrier& meeting = context.source.barriers[arrival.barrier];
      abi::Stop stop{block, ++order, arrival.barrier, {}};
      if (meeting.kind == verify::Barrier::Kind::call) {
        description.meetings[arrival.barrier].actions = {callback(description, meeting.callback)};
      } else {
        stop.actions = {add_kernel(context.program, build_update(context, meeting.selection, filter.type, begun,
                                                                 sharings.at(meeting.selection)))};
      }
      track.push_back(stop);
    }
  }
}

void add_global_filter(Context& context, const verify::Filter& filter, int block,
                       const std::vector<abi::Actions>& local) {
  abi::Description& description = context.description();
  abi::Actions& actions = description.meetings[filter.barrier].actions;
  for (std::size_t index = 0; index < filter.segments.size(); ++index) {
    std::ranges::copy(local[index], std::back_inserter(actions));
    for (const verify::Arrival& arrival : filter.segments[index].arrivals) {
      actions.push_back(callback(description, context.source.barriers[arrival.barrier].callback));
    }
  }
  for (auto& track : description.tracks) track.push_back({block, filter.segments[0].order, filter.barrier, {}});
}

void add_simulation(Context& context, const verify::Simulation& simulation) {
  abi::Description& description = context.description();
  mark_anchored_types(context, simulation);
  description.tracks.resize(context.source.party_count());
  for (const verify::Barrier& meeting : context.source.barriers) description.meetings.push_back({meeting.parties, {}});
  const Sharings sharings = add_whole_groups(context, simulation);
  const auto init = static_cast<int>(std::ranges::count(simulation.blocks, false, &verify::StepBlock::is_init));
  abi::Word filters = 0;
  for (const verify::StepBlock& block : simulation.blocks) {
    const int index = block.is_init ? init : static_cast<int>(description.blocks.size());
    if (!block.is_init) description.blocks.push_back(block.range);
    for (const verify::Filter& filter : block.filters) {
      const std::vector<abi::Actions> local = build_filter(context, filter, extend_place(2, filters++));
      if (filter.type < 0) {
        add_global_filter(context, filter, index, local);
      } else {
        add_particle_filter(context, filter, index, local, sharings);
      }
    }
  }
}

/// With nothing to run, there is still every interaction's code to read and to compile.
void add_all_updates(Context& context) {
  verify::Program source = context.source;
  source.barriers.clear();
  verify::StepBlock block{{}, true, {}, {}};
  for (int index = 0; index < std::ssize(source.interactions); ++index) {
    const verify::Interaction& interaction = source.interactions[index];
    source.barriers.push_back({verify::Barrier::Kind::update, interaction.name, interaction.types(), {index, -1}});
    const verify::Segment segment{{}, {{static_cast<int>(source.barriers.size()) - 1, interaction.span}}};
    for (const int type : interaction.types()) block.filters.push_back({type, -1, interaction.span, {segment}});
  }
  Context showcase{source, context.constants, context.program};
  add_simulation(showcase, {"", {}, {block}});
}

}  // namespace

Program build(const verify::Program& source, const Constants& constants, const Request& request) {
  Program program;
  Context context{source, constants, program};
  describe_state(source, program.description);
  if (request.simulation >= 0) add_simulation(context, source.simulations[request.simulation]);
  if (request.simulation == Request::every_interaction) add_all_updates(context);
  for (const auto& [key, query] : request.queries) {
    program.description.routines[key] = build_query(context, key, query.first, query.second);
  }
  return program;
}

}  // namespace pdsl::ir
