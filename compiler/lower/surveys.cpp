#include "compiler/lower/surveys.hpp"

#include <algorithm>
#include <numeric>

namespace pdsl::lower {

Survey::Survey(Context& outer, int interaction) : outer_(outer), interaction_(interaction) {
  const verify::Interaction& described = outer.source.interactions[interaction];
  plan_.is_survey = true;
  plan_.state = outer.plan.state;
  plan_.storage.types.resize(plan_.state.types.size());
  for (const int type : described.types()) plan_.storage.types[type].is_anchored = described.cutoff.has_value();
  require_globals_of_cutoff(context_, interaction);
  for (const int type : described.members[0]) {
    add_loops(types_.emplace_back(Kernel{.label = {plan_.state.types[type].name, "reduction over " + described.name},
                                         .origins = {origin_of(described.span)},
                                         .type = type}));
  }
}

void Survey::add_loops(OfType& type) {
  Builder& b = type.b;
  if (outer_.source.interactions[interaction_].is_group) {
    const Row row(context_, b, loop_over_led_groups(context_, interaction_, *type.kernel.type));
    const Value is_group = b.present(row.loop());
    return type.loops.push_back({row, is_group, is_group});
  }
  const PairRows pairs(context_, b, interaction_);
  for (const auto& [possible, partners] : pairs.partners()) {
    if (!possible.first) continue;
    Row row(context_, b, pairs.loop_for(pairs.search_among(partners)));
    const Value is_inside = pairs.counts(row);
    const Value is_first = possible.second ? b.logical_not(pairs.comes_second(row)) : b.truth(true);
    type.loops.push_back({row, is_inside, b.both(is_inside, is_first)});
  }
}

Survey::Visit Survey::visit(OfType& type, Loop& loop, const Operand& operand) {
  Builder& b = type.b;
  const RoleAssignment roles = roles_of_first_member(b, plan_.state.interactions[interaction_].members.size());
  const Value guard = b.both(loop.counts, operand.bring(b, operand.guard));
  Body body(context_, b, loop.row, interaction_, roles, guard, operand.place);
  for (Capture capture : operand.captures) {
    for (Value& value : capture.value) value = operand.bring(b, value);
    body.adopt(capture);
  }
  return {b, body.expand(operand.code), loop.counts};
}

std::vector<std::vector<int>> Survey::reduce(const Operand& operand, abi::Reducer reducer,
                                             const std::function<Values(const Visit&)>& terms_of,
                                             const std::function<int()>& new_result) {
  std::vector<std::vector<int>> slots;
  for (OfType& type : types_) {
    Builder& b = type.b;
    Values totals;
    for (Loop& loop : type.loops) {
      const Values terms = terms_of(visit(type, loop, operand));
      for (std::size_t at = 0; at < terms.size(); ++at) {
        const Value nothing = b.identity(reducer, b.at(terms[at]).type);
        if (at == totals.size()) totals.push_back(nothing);
        totals[at] = b.reduce({.loop = loop.row.loop(),
                               .reducer = reducer,
                               .start = totals[at],
                               .where = loop.is_inside,
                               .term = b.select(loop.counts, terms[at], nothing)});
      }
    }
    slots.emplace_back();
    for (const Value total : totals) {
      b.store({abi::scratch_column, type.scratch}, total);
      outputs_.push_back(slots.back().emplace_back(new_result()));
      last_steps_.emplace_back(plan::Reduce{.type = *type.kernel.type,
                                            .component = type.scratch++,
                                            .reducer = reducer,
                                            .value_type = b.at(total).type,
                                            .result = outputs_.back()});
    }
    plan_.storage.scratch = std::max(plan_.storage.scratch, type.scratch);
  }
  return slots;
}

void Survey::tally(const Operand& operand, const std::function<void(const Visit&)>& mark,
                   const plan::CollectTally& collect) {
  for (OfType& type : types_) {
    for (Loop& loop : type.loops) mark(visit(type, loop, operand));
  }
  last_steps_.emplace_back(collect);
  for (int bin = 0; bin < collect.bins; ++bin) outputs_.push_back(collect.first_result + bin);
  plan_.storage.bins = std::max(plan_.storage.bins, collect.first_bin + collect.bins);
}

void Survey::list_pairs() {
  const abi::Interaction& described = plan_.state.interactions[interaction_];
  const abi::RequestListId list = plan_.requests.add({.name = "pairs", .event = abi::event::ListedPair{}});
  for (OfType& type : types_) {
    for (Loop& loop : type.loops) {
      Values record = {type.b.own_id(), loop.row.id(1)};
      append(record, loop.row.separation(0, 1));
      int word = 0;
      for (const abi::Variable& entry : described.constants) {
        for (int element = 0; element < entry.type.size(); ++element) {
          record.push_back(type.b.state(loop.row.loop(), machine_type(entry.type.scalar), {word++}));
        }
      }
      plan_.requests[list].words = static_cast<int>(record.size());
      type.b.request(list, loop.counts, record);
    }
  }
}

/// The types meet at one barrier to publish, and at a second for the reductions.
plan::TakeSurvey Survey::finish() {
  plan::Schedule& schedule = plan_.schedule;
  const std::vector<int>& parties = plan_.state.interactions[interaction_].members[0];
  const abi::BarrierId start = schedule.barriers.add({parties});
  const abi::BarrierId end = schedule.barriers.add({parties});
  schedule.init.resize(outer_.source.party_count());
  for (OfType& type : types_) {
    const int party = *type.kernel.type;
    schedule.init[party] = {{.barrier = start, .steps = {plan_.add_kernel(std::move(type.kernel))}}, {.barrier = end}};
  }
  schedule.barriers[end].steps = last_steps_;
  plan_.storage.results = outer_.plan.storage.results;
  outer_.plan.needed_globals.insert(plan_.needed_globals.begin(), plan_.needed_globals.end());
  return {.survey = outer_.plan.surveys.add(std::move(plan_)), .outputs = outputs_};
}

}  // namespace pdsl::lower
