#include "runtime-core/lists/state_lists.hpp"

#include <cmath>

namespace pdsl::runtime {
namespace {

/// Labels a lattice vector by how many of each of the user's edges it has. Those stay the same as the box changes.
/// Each count has an equal part of the word's bits, and the labels of vectors add as the vectors do.
Word label_of(const double* vector, const Box& box) {
  const int dimension = box.dimension();
  Word label = 0;
  for (int edge = 0; edge < dimension; ++edge) {
    const double count = Algebra{dimension}.dot(vector, box.geometry().cell_dual[edge]);
    label += static_cast<Word>(std::llround(count)) << (64 / dimension * edge);
  }
  return label;
}

}  // namespace

StateLists::StateLists(State& state, const abi::ListNeeds& needs, const Halos& halos)
    : state_(state), needs_(needs), halos_(halos), labels_of_shifts_(state.device) {
  for (const abi::SearchId search : needs.searches.ids()) {
    if (needs.searches[search].state_copy) lists_[search] = std::make_shared<ListedStates>(state.device);
  }
}

void StateLists::load(const NeighborLists& neighbors, std::vector<Visitors>& visitors) {
  for (int type = 0; type < std::ssize(visitors) && !lists_.empty() && state_.ranks.are_several(); ++type) {
    visitors[type].fetch_ids();
  }
  for (const auto& [search, list] : lists_) {
    if (neighbors.is_built(search)) load(search, neighbors);
  }
}

void StateLists::label(const Halo::Sources& sources, Labels to) const {
  const Box& box = state_.device_box.anchored();
  LabelImages job{box.dimension(), box.lattice(), {}, sources.anchors, to.images + sources.first_record};
  for (int edge = 0; edge < box.dimension(); ++edge) job.labels_of_edges[edge] = label_of(job.lattice.basis[edge], box);
  state_.device.run(job, sources.count);
  state_.device.run(copy_of_words(sources.ids, to.ids + sources.first_record), sources.count);
}

Labels StateLists::label_records(const Halo& halo, Word* memory) {
  const Labels labels{memory, memory + halo.record_count()};
  for (const Halo::Sources& sources : halo.all_sources()) label(sources, labels);
  abi::Words of_shifts;
  for (std::size_t first = 0; first < halo.shifts().size(); first += state_.layout.dimension) {
    of_shifts.push_back(label_of(&halo.shifts()[first], state_.device_box.anchored()));
  }
  halo.copy_to_ghosts(labels.ids, nullptr);
  halo.copy_to_ghosts(labels.images, labels_of_shifts_.assign(of_shifts));
  return labels;
}

void StateLists::load(abi::SearchId search, const NeighborLists& neighbors) {
  Device& device = state_.device;
  const abi::Search& need = needs_.searches[search];
  const Halo& halo = halos_[need.set];
  const Particles& own = state_.particles[need.type];
  const SlicedList& source = neighbors.entries(search);
  ListedStates& listed = *lists_.at(search);
  StateList& view = listed.view;
  listed.particles = own.count();

  view.list = neighbors.view(search);
  entries_[search] = view.list.entries;
  const auto copied = [&]<class Element>(const Element* from, std::int64_t count, Buffer<Element>& to) {
    const auto words = static_cast<std::int64_t>((count * sizeof(Element) + sizeof(Word) - 1) / sizeof(Word));
    device.run(copy_of_words(reinterpret_cast<const Word*>(from), reinterpret_cast<Word*>(to.reserve(count))), words);
    return to.data();
  };
  view.list.entries = copied(source.entries(), source.room(), listed.entries);
  view.list.slices = copied(source.slices(), source.slices_for(own.count()), listed.slices);

  Word* labels = listed.labels.reserve(2 * (own.count() + halo.record_count()));
  view.own = {labels, labels + own.count()};
  label({own.points(abi::anchor_column), own.words(abi::id_column), own.count(), 0}, view.own);
  view.others = label_records(halo, labels + 2 * own.count());

  view.words = state_.layout.interactions[need.interaction].constant_words();
  view.data = listed.words.reserve(source.room() * view.words);
  device.run(Fill{view.data, 0}, source.room() * view.words);
  state_.pair_states.at(need.interaction)
      .load(lists_.at(search), /*counts=*/need.state_copy == 0, neighbors.has_one_image(search));
}

abi::PairState StateLists::argument(abi::SearchId search) const {
  return {.data = reinterpret_cast<double*>(lists_.at(search)->view.data), .entries = entries_.at(search)};
}

}  // namespace pdsl::runtime
