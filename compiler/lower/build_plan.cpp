// Lays a simulation out as one program for each party, with the kernels of its segments and updates.

#include "compiler/lower/constraints.hpp"
#include "compiler/lower/joint_loops.hpp"
#include "compiler/lower/long_range.hpp"
#include "compiler/lower/neighborhoods.hpp"
#include "compiler/lower/requests.hpp"
#include "compiler/lower/segments.hpp"
#include "compiler/lower/surveys.hpp"
#include "compiler/lower/updates.hpp"

namespace pdsl::lower {
namespace {

class ScheduleBuilder {
 public:
  enum class GroupEvents { asked_for, left_out };

  ScheduleBuilder(Context& context, const verify::Simulation& simulation, GroupEvents events = GroupEvents::asked_for)
      : context_(context),
        events_(events),
        source_(context.source),
        simulation_(simulation),
        schedule_(context.plan.schedule),
        updates_(verify::updates_of(source_, simulation)) {}

  void run() {
    mark_anchored_types();
    prepare_long_range();
    schedule_.init.resize(source_.party_count());
    schedule_.programs.resize(source_.party_count());
    for (const verify::Barrier& barrier : source_.barriers) add_barrier(barrier);
    for (auto& [interaction, far] : long_range_) {
      far.barrier = schedule_.barriers.add({source_.interactions[interaction].types(), {far.kernels.solve()}});
    }
    for (int block = 0; block < std::ssize(simulation_.blocks); ++block) add_block(block);
  }

 private:
  using Programs = std::vector<abi::Program<plan::Step>>;

  /// The filter at hand.
  struct FilterAtHand {
    const verify::Filter& source;
    std::vector<plan::Steps> segment_steps;
    Programs& programs;
    int block;  ///< This counts the blocks of steps, without `init`.
    plan::CallPlace next_call;
    std::optional<Kernel> waiting = {};  ///< This part of a joint update is to share its loops with the next.
  };

  /// The types of a long-range interaction meet twice: for the near part, and then for the far one.
  struct LongRange {
    LongRangeKernels kernels;
    abi::BarrierId barrier = {};
  };

  /// Calls `visit` with the arrivals of each statement, those of `init` last.
  template <class Visit>
  void for_each_statement(Visit visit) const {
    for (const bool of_init : {false, true}) {
      for (const verify::StepBlock& block : simulation_.blocks) {
        for (const verify::Filter& filter : block.filters) {
          for (const verify::Segment& segment : filter.segments) {
            if (block.is_init == of_init) visit(segment.arrivals);
          }
        }
      }
    }
  }

  int interaction_at(const verify::Arrival& arrival) const {
    return source_.barriers[arrival.barrier].selection.interaction;
  }

  /// A partner is the first pair interaction that could take the near part, and is updated together with it.
  void prepare_long_range() {
    for (const verify::Selection& update : updates_) {
      const verify::Interaction& far = source_.interactions[update.interaction];
      if (!far.is_long_range || long_range_.contains(update.interaction)) continue;
      std::optional<int> partner;
      for_each_statement([&](const std::vector<verify::Arrival>& arrivals) {
        const auto is_far = [&](const verify::Arrival& one) { return interaction_at(one) == update.interaction; };
        if (std::ranges::none_of(arrivals, is_far)) return;
        for (const verify::Arrival& arrival : arrivals) {
          const verify::Interaction& near = source_.interactions[interaction_at(arrival)];
          const bool suits = near.has_plain_pairs() && near.members == far.members && near.exclusions == far.exclusions;
          if (suits && !partner) partner = interaction_at(arrival);
        }
      });
      long_range_.emplace(update.interaction, LongRange{{context_, update.interaction, partner}});
    }
  }

  /// Gives the arrival of a statement at which the near part of a long-range interaction is done, if it is another's.
  const verify::Arrival* host_of_near_part(const FilterAtHand& filter, const verify::Segment& statement,
                                           const verify::Arrival& far) const {
    const auto found = long_range_.find(interaction_at(far));
    if (found == long_range_.end() || !all_come_from(filter, far)) return nullptr;
    const auto host = std::ranges::find(statement.arrivals, found->second.kernels.partner(),
                                        [&](const verify::Arrival& one) { return std::optional(interaction_at(one)); });
    return host != statement.arrivals.end() ? &*host : nullptr;
  }

  void mark_anchored_types() {
    for (const verify::Selection& update : updates_) {
      const verify::Interaction& interaction = source_.interactions[update.interaction];
      if (!interaction.cutoff) continue;
      for (const int type : interaction.types()) context_.plan.storage.types[type].is_anchored = true;
    }
  }

  /// If an update's groups are each computed once, its barrier does that. It also goes through a neighborhood.
  void add_barrier(const verify::Barrier& barrier) {
    const abi::BarrierId id = schedule_.barriers.add({barrier.parties});
    if (barrier.kind != verify::Barrier::Kind::update || !updates_.contains(barrier.selection)) return;
    if (long_range_.contains(barrier.selection.interaction)) return;
    if (source_.interactions[barrier.selection.interaction].is_neighborhood) {
      schedule_.barriers[id].steps = build_neighborhood(context_, barrier.selection);
      return;
    }
    const bool asks_for_events = events_ == GroupEvents::asked_for && barrier.selection.output < 0;
    const std::optional<WholeGroups>& whole = whole_groups_[barrier.selection] =
        build_whole_groups(context_, barrier.selection, asks_for_events);
    if (whole) {
      schedule_.barriers[id].steps = {plan::Exchange{.group_kernels = {context_.plan.kernels.add(whole->kernel)}}};
    }
  }

  void add_block(int index) {
    const verify::StepBlock& block = simulation_.blocks[index];
    const auto number = static_cast<int>(schedule_.blocks.size());
    if (!block.is_init) schedule_.blocks.push_back(block.range);
    const std::int64_t requests_before = context_.requests;
    for (int filter = 0; filter < std::ssize(block.filters); ++filter) {
      FilterAtHand at_hand{
          .source = block.filters[filter],
          .segment_steps = build_filter(context_, block.filters[filter], place_of_filter(filters_so_far_++)),
          .programs = block.is_init ? schedule_.init : schedule_.programs,
          .block = block.is_init ? 0 : number,
          .next_call = {.block = index, .filter = filter, .call = 0}};
      if (at_hand.source.barrier >= 0) {
        add_global_filter(at_hand);
      } else {
        add_particle_filter(at_hand);
      }
    }
    if (context_.requests == requests_before) return;
    schedule_.closing.steps = {plan::EndOfStep{}};
    if (block.is_init) {
      schedule_.closing.follows_init = true;
    } else {
      schedule_.closing.blocks.push_back(number);
    }
  }

  plan::Call next_call(FilterAtHand& filter, const verify::Barrier& barrier) {
    const plan::Call call{intern(context_.plan.callbacks, barrier.callback), filter.next_call};
    ++filter.next_call.call;
    return call;
  }

  void add_particle_filter(FilterAtHand& filter) {
    abi::Program<plan::Step>& program = filter.programs[filter.source.type];
    for (std::size_t index = 0; index < filter.source.segments.size(); ++index) {
      const verify::Segment& segment = filter.source.segments[index];
      int order = segment.order;
      program.push_back({.block = filter.block, .order = order, .steps = filter.segment_steps[index]});
      std::set<int> begun_targets;
      for (const verify::Arrival& arrival : segment.arrivals) {
        const bool waits = &arrival != &segment.arrivals.back() && share_loops(filter, arrival, *(&arrival + 1));
        const plan::Steps steps = arrive(filter, segment, arrival, waits, begun_targets);
        program.push_back(
            {.block = filter.block, .order = ++order, .barrier = abi::BarrierId(arrival.barrier), .steps = steps});
        const verify::Barrier& barrier = source_.barriers[arrival.barrier];
        if (barrier.kind != verify::Barrier::Kind::update || !long_range_.contains(interaction_at(arrival))) continue;
        LongRange& far = long_range_.at(interaction_at(arrival));
        const plan::Step finish = context_.plan.add_kernel(far.kernels.far_part(filter.source.type, begun_targets));
        program.push_back({.block = filter.block, .order = order, .barrier = far.barrier, .steps = {finish}});
      }
    }
  }

  /// An update may be done at the barrier of another only if all its types come from this very statement, since one
  /// that comes from elsewhere could change something between the two.
  bool all_come_from(const FilterAtHand& filter, const verify::Arrival& arrival) const {
    const auto is_in_this_filter = [&](int type) {
      return std::ranges::any_of(simulation_.blocks[filter.next_call.block].filters, [&](const verify::Filter& other) {
        return other.type == type && other.span.begin == filter.source.span.begin;
      });
    };
    return std::ranges::all_of(source_.barriers[arrival.barrier].parties, is_in_this_filter);
  }

  /// The first update is then done at the barrier of the second.
  bool share_loops(const FilterAtHand& filter, const verify::Arrival& first, const verify::Arrival& second) const {
    return cover_the_same_pairs(source_.interactions[interaction_at(first)],
                                source_.interactions[interaction_at(second)]) &&
           all_come_from(filter, first);
  }

  plan::Steps arrive_at_constrain(const verify::Arrival& arrival, int type) {
    const abi::BarrierId id(arrival.barrier);
    const auto [entry, is_new] = constraints_.try_emplace(id, context_, source_.barriers[arrival.barrier]);
    if (is_new) schedule_.barriers[id].steps = entry->second.solve();
    return {context_.plan.add_kernel(entry->second.impulses(type))};
  }

  /// Gives what a type does once it has passed a barrier.
  plan::Steps arrive(FilterAtHand& filter, const verify::Segment& statement, const verify::Arrival& arrival, bool waits,
                     std::set<int>& begun_targets) {
    const int type = filter.source.type;
    const verify::Barrier& barrier = source_.barriers[arrival.barrier];
    if (barrier.kind == verify::Barrier::Kind::call) {
      // A filter that lists several types makes the call once, when all have come. The first gives it its place.
      const plan::Call call = next_call(filter, barrier);
      plan::Steps& once = schedule_.barriers[abi::BarrierId(arrival.barrier)].steps;
      if (once.empty()) once = {call};
      return {};
    }
    if (barrier.kind == verify::Barrier::Kind::constrain) return arrive_at_constrain(arrival, type);
    if (const auto far = long_range_.find(barrier.selection.interaction); far != long_range_.end()) {
      return far->second.kernels.near_part(type, begun_targets,
                                           host_of_near_part(filter, statement, arrival) != nullptr);
    }
    if (source_.interactions[barrier.selection.interaction].is_neighborhood) {
      return {context_.plan.add_kernel(collect_neighborhood(context_, barrier.selection, type, begun_targets))};
    }
    const std::optional<WholeGroups>& whole = whole_groups_.at(barrier.selection);
    Kernel kernel = build_update(context_, barrier.selection, type, begun_targets, whole);
    for (const verify::Arrival& other : statement.arrivals) {
      if (host_of_near_part(filter, statement, other) != &arrival) continue;
      Kernel shared = long_range_.at(interaction_at(other)).kernels.shared_part(type, begun_targets);
      kernel = join_updates(context_.plan, std::move(kernel), std::move(shared));
    }
    if (filter.waiting) kernel = join_updates(context_.plan, std::move(*filter.waiting), std::move(kernel));
    filter.waiting.reset();
    plan::Steps steps;
    if (waits) {
      filter.waiting = std::move(kernel);
    } else {
      steps.emplace_back(context_.plan.add_kernel(std::move(kernel)));
    }
    if (events_ == GroupEvents::left_out) return steps;
    if (std::optional<Kernel> asking = build_group_events(context_, barrier.selection, type, whole)) {
      steps.emplace_back(context_.plan.add_kernel(std::move(*asking)));
    }
    return steps;
  }

  /// A `global` or a `mesh` filter is a barrier for all parties, and all that it does is that barrier's.
  void add_global_filter(FilterAtHand& filter) {
    const abi::BarrierId barrier(filter.source.barrier);
    plan::Steps& steps = schedule_.barriers[barrier].steps;
    for (std::size_t index = 0; index < filter.source.segments.size(); ++index) {
      append(steps, filter.segment_steps[index]);
      for (const verify::Arrival& arrival : filter.source.segments[index].arrivals) {
        steps.emplace_back(next_call(filter, source_.barriers[arrival.barrier]));
      }
    }
    for (abi::Program<plan::Step>& program : filter.programs) {
      program.push_back({.block = filter.block, .order = filter.source.segments.front().order, .barrier = barrier});
    }
  }

  Context& context_;
  GroupEvents events_;
  const verify::Program& source_;
  const verify::Simulation& simulation_;
  plan::Schedule& schedule_;
  std::set<verify::Selection> updates_;
  std::map<verify::Selection, std::optional<WholeGroups>> whole_groups_;
  std::map<int, LongRange> long_range_;  ///< The key is the interaction.
  std::map<abi::BarrierId, ConstraintKernels> constraints_;
  int filters_so_far_ = 0;
};

/// Builds a simulation of our own, whose `init` has some `update` statements.
void add_updates(const Context& context, const std::vector<std::vector<verify::Selection>>& statements,
                 ScheduleBuilder::GroupEvents events) {
  verify::Program source = context.source;
  source.barriers.clear();
  verify::StepBlock block{.range = {}, .is_init = true, .span = {}, .filters = {}};
  for (const std::vector<verify::Selection>& parts : statements) {
    std::map<int, verify::Segment> by_type;
    for (const verify::Selection& part : parts) {
      const verify::Interaction& interaction = source.interactions[part.interaction];
      const verify::Arrival arrival{static_cast<int>(source.barriers.size()), interaction.span};
      source.barriers.push_back({verify::Barrier::Kind::update, interaction.name, interaction.types(), part});
      for (const int type : interaction.types()) by_type[type].arrivals.push_back(arrival);
    }
    const syntax::Span& span = source.interactions[parts.front().interaction].span;
    for (const auto& [type, segment] : by_type) {
      block.filters.push_back({.type = type, .span = span, .segments = {segment}});
    }
  }
  Context of_copy{source, context.constants, context.plan};
  ScheduleBuilder(of_copy, {.name = "", .span = {}, .blocks = {block}}, events).run();
}

void add_every_update(const Context& context) {
  std::vector<std::vector<verify::Selection>> statements;
  statements.reserve(context.source.interactions.size());
  for (int index = 0; index < std::ssize(context.source.interactions); ++index) statements.push_back({{index}});
  add_updates(context, statements, ScheduleBuilder::GroupEvents::asked_for);
}

}  // namespace

abi::StateLayout state_layout(const verify::Program& source) {
  return {.dimension = source.dimension,
          .globals = {source.globals.begin(), source.globals.end()},
          .types = {source.particle_types().begin(), source.particle_types().end()},
          .interactions = {source.interactions.begin(), source.interactions.end()},
          .meshes = {source.meshes().begin(), source.meshes().end()}};
}

plan::Plan build_plan(const verify::Program& source, const Constants& constants, const Request& request) {
  plan::Plan plan;
  plan.precision = request.arithmetic.precision;
  plan.state = state_layout(source);
  append(plan.state.types, plan.state.meshes);
  plan.storage.types.resize(source.types.size());
  Context context{source, constants, plan};
  if (request.simulation) ScheduleBuilder(context, source.simulations[*request.simulation]).run();
  if (request.has_every_update) add_every_update(context);
  if (!request.updates.empty()) add_updates(context, {request.updates}, ScheduleBuilder::GroupEvents::left_out);
  if (request.pairs) {
    Survey survey(context, *request.pairs);
    survey.list_pairs();
    survey.finish();
  }
  for (const auto& [key, query] : request.queries) {
    plan.routines[key] = build_query(context, key, query.first, query.second);
  }
  return plan;
}

}  // namespace pdsl::lower
