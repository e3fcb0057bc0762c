#include "runtime-cpu/float_search.hpp"

namespace pdsl::runtime {

void FloatSearch::fill(SlicedList& list, const Neighbors& search, std::int64_t count, ListScratch& scratch) {
  if (suits_floats(search) && try_to_fill(list, search, count)) return;
  binned_.reset();
  NeighborSearch::fill(list, search, count, scratch);
}

/// The list's size is known only afterwards. The room of the last build mostly does, and else the search is repeated.
bool FloatSearch::try_to_fill(SlicedList& list, const Neighbors& search, std::int64_t count) {
  binned_ = make_room(search);
  const int team = threads_.team_for(count, cycles_of_float_search);
  std::int64_t entries_needed = 0;
  do {
    const ListRoom room = list.make_room(count, search.padding(), entries_needed);
    const ListSize size = loops_.list_neighbors({search, room, list.room(), layout_.rows_in_bundle, *binned_}, team);
    if (size.out_of_memory) return false;
    list.filled = size.rows * list.width();
    entries_needed = size.entries_needed;
  } while (entries_needed > list.room());
  return true;
}

BinnedPositions FloatSearch::make_room(const Neighbors& search) {
  // A whole vector may be read from the last record on.
  constexpr std::int64_t widest_vector = 16;
  const std::int64_t pitch = search.record_count + widest_vector;
  float* floats = memory_.reserve((Grid::axes + 1) * pitch);
  return {{floats, floats + pitch, floats + 2 * pitch}, reinterpret_cast<std::int32_t*>(floats + 3 * pitch)};
}

bool FloatSearch::misses_no_pair(const Audit& audit) {
  // The binned positions have three axes.
  if (!binned_ || audit.search.dimension > Grid::axes) return false;
  return loops_.misses_no_pair(audit, *binned_, threads_.team_for(audit.own.count, cycles_of_light_job));
}

}  // namespace pdsl::runtime
