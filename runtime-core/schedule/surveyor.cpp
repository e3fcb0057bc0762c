#include "runtime-core/schedule/surveyor.hpp"

#include <cmath>
#include <set>

namespace pdsl::runtime {
namespace {

std::vector<abi::QuantityRef> unread_quantities(const abi::Description& survey) {
  std::set<abi::QuantityRef> read;
  for (const abi::Kernel& kernel : survey.kernels) {
    for (const abi::Binding& binding : kernel.bindings) {
      const auto* own = std::get_if<abi::bind::OwnColumn>(&binding);
      if (own == nullptr || !own->column.is_quantity()) continue;
      read.insert({std::get<abi::EachParticle>(kernel.lanes).type, own->column.quantity});
    }
  }
  // The lists go by the sizes, whichever kernel reads them.
  for (const abi::Search& search : survey.lists.searches) {
    for (int type = 0; type < std::ssize(survey.state.types); ++type) {
      for (const int size : survey.state.sizes_of(search.interaction, type)) read.insert({type, size});
    }
  }
  std::vector<abi::QuantityRef> unread;
  for (int type = 0; type < std::ssize(survey.state.types); ++type) {
    const abi::ParticleType& declared = survey.state.types[type];
    for (int quantity = 0; quantity < std::ssize(declared.quantities); ++quantity) {
      if (quantity != declared.position && !read.contains({type, quantity})) unread.push_back({type, quantity});
    }
  }
  return unread;
}

}  // namespace

Reaches reaches_without_skin(const State& state) {
  Reaches reaches{.cutoffs = {}, .fixed_skin = 0.0};
  const auto interactions = static_cast<int>(state.layout.interactions.size());
  for (const Word slot : state.read_globals(state.layout.cutoff_slot(0), interactions)) {
    const bool is_by_size = state.layout.interactions[reaches.cutoffs.size()].is_by_size();
    reaches.cutoffs.push_back(is_by_size ? abi::real(slot) : std::sqrt(abi::real(slot)));
  }
  return reaches;
}

Surveyor::Surveyor(const State& original)
    : original_(original), copy_(original.device, original.layout, original.box(), original.ranks), executor_(copy_) {}

void Surveyor::copy_state(const abi::Description& survey, const std::vector<abi::QuantityRef>& unread) {
  for (int type = 0; type < std::ssize(copy_.particles); ++type) {
    std::set<abi::Column> left_out = {abi::anchor_column, abi::carried_column, abi::tag_column};
    for (const abi::QuantityRef& quantity : unread) {
      if (quantity.type == type) left_out.insert(abi::column_of(quantity.quantity));
    }
    Particles& particles = copy_.particles[type];
    particles.copy_from(original_.particles[type], left_out);
    // All ranks must have the same columns, whatever earlier surveys have left.
    if (copy_.ranks.are_several()) particles.forget(abi::anchor_column);
    if (survey.storage.types[type].is_anchored) particles.require(abi::anchor_column, copy_.layout.anchor_components());
  }
  copy_.totals = original_.totals;
  copy_.cuts = original_.cuts;
  // On several ranks, the copy's own groups have migrated.
  if (topology_ != original_.versions.topology || copy_.ranks.are_several() || copy_.has_groups_with_state()) {
    for (std::size_t at = 0; at < copy_.groups.size(); ++at) copy_.groups[at] = original_.groups[at].copy();
    topology_ = original_.versions.topology;
  }
  for (auto& [interaction, states] : copy_.pair_states) {
    const bool is_read = std::ranges::count(survey.lists.searches, interaction, &abi::Search::interaction) > 0;
    is_read ? states.copy_from(original_.pair_states.at(interaction)) : states.set_rows({});
  }
  // The particles come without their tags.
  ++copy_.versions.topology;
  ++copy_.versions.population;

  if (copy_.tables() != original_.tables()) copy_.set_tables(original_.tables());
  copy_.device.run(copy_of_words(original_.globals_on_device(), copy_.globals_on_device()),
                   copy_.layout.carried_slot(0));
  copy_.set_box(original_.box());
  copy_.step = original_.step;
  copy_.stage_start = original_.stage_start;
}

Lists& Surveyor::prepare(Part part) {
  const abi::Description& survey = part.description;
  const std::vector<abi::QuantityRef> unread = unread_quantities(survey);
  copy_state(survey, unread);
  executor_.make_room(survey.storage);
  executor_.prepare(survey.storage);

  std::unique_ptr<Lists>& lists = lists_[&survey];
  if (!lists) lists = std::make_unique<Lists>(copy_, survey, part.code.lists, reaches_without_skin(copy_));
  lists->rebuild_after_edit(unread);
  return *lists;
}

/// Each entry of a list may be a pair. Without a cutoff, so may any two particles.
std::int64_t Surveyor::most_pairs(const abi::Description& survey, const Lists& lists, int slice_width) const {
  std::int64_t most = 0;
  bool has_cutoff = false;
  for (const abi::SearchId search : survey.lists.searches.ids()) {
    has_cutoff = has_cutoff || survey.lists.searches[search].has_cutoff;
    most += lists.neighbors.rows(search) * slice_width;
  }
  if (has_cutoff) return most;
  std::int64_t own = 0;
  for (const Particles& particles : copy_.particles) own += particles.count();
  return own * copy_.total_count();
}

abi::Words Surveyor::list_pairs(Executor::Context context) {
  const abi::Description& survey = context.part.description;
  context.lists = &prepare(context.part);
  const abi::RequestListId list(0);
  RequestLists requests(copy_, survey.requests);
  requests.make_room(list, most_pairs(survey, *context.lists, context.part.code.lists.slice_width));
  context.requests = &requests;
  executor_.run_at_once(survey.schedule.steps_of_init(), context);
  return requests.read(list);
}

void Surveyor::take(Executor::Context context, Word* results) {
  const abi::Description& survey = context.part.description;
  context.lists = &prepare(context.part);
  copy_.device.run(copy_of_words(results, executor_.results()), survey.storage.results);
  executor_.run_at_once(survey.schedule.steps_of_init(), context);
  copy_.device.run(copy_of_words(executor_.results(), results), survey.storage.results);
}

}  // namespace pdsl::runtime
