#include "runtime-core/abi/description.hpp"

#include <algorithm>
#include <stdexcept>

namespace pdsl::abi {

Word identity(Reducer reducer, Scalar scalar) {
  if (reducer == Reducer::sum) return 0;
  const bool is_min = reducer == Reducer::min;
  if (scalar == Scalar::real) return word((is_min ? 1 : -1) * std::numeric_limits<double>::infinity());
  using Limits = std::numeric_limits<std::int64_t>;
  return static_cast<Word>(is_min ? Limits::max() : Limits::min());
}

int Type::size() const {
  int product = 1;
  for (int length : shape) product *= length;
  return product;
}

std::string Type::text() const {
  std::string result(shape.size(), '[');
  result += scalar == Scalar::real ? "f64" : scalar == Scalar::integer ? "i64" : "bool";
  for (auto length = shape.rbegin(); length != shape.rend(); ++length) result += "; " + std::to_string(*length) + "]";
  return result;
}

std::int64_t Range::next(std::int64_t step) const {
  if (step <= first) return first < end ? first : endless;
  const std::int64_t wait = (stride - (step - first) % stride) % stride;
  return step < end && wait < end - step ? step + wait : endless;
}

int Description::global_slot(std::size_t global) const {
  int slot = 0;
  for (std::size_t earlier = 0; earlier < global; ++earlier) slot += globals[earlier].type.size();
  return slot;
}

std::vector<bool> active_blocks(const std::vector<Range>& blocks, std::int64_t step) {
  std::vector<bool> active(blocks.size());
  for (std::size_t block = 0; block < blocks.size(); ++block) active[block] = blocks[block].contains(step);
  return active;
}

Actions merge_tracks(const Tracks& tracks, const std::vector<Meeting>& meetings, const std::vector<bool>& active) {
  std::vector<std::size_t> done(tracks.size());
  const auto head = [&](std::size_t track) -> const Stop* {
    while (done[track] < tracks[track].size() && !active[tracks[track][done[track]].block]) ++done[track];
    return done[track] < tracks[track].size() ? &tracks[track][done[track]] : nullptr;
  };
  const auto is_ready = [&](const Stop& stop) {
    return stop.meeting < 0 || std::ranges::all_of(meetings[stop.meeting].tracks, [&](int track) {
             return head(track) != nullptr && head(track)->meeting == stop.meeting;
           });
  };
  Actions merged;
  const auto append = [&](const Actions& actions) { merged.insert(merged.end(), actions.begin(), actions.end()); };
  for (;;) {
    int chosen = -1;
    bool waiting = false;
    for (int track = 0; track < std::ssize(tracks); ++track) {
      const Stop* stop = head(track);
      waiting = waiting || stop != nullptr;
      if (stop != nullptr && is_ready(*stop) && (chosen < 0 || stop->order < head(chosen)->order)) chosen = track;
    }
    if (!waiting) return merged;
    if (chosen < 0) throw InternalError("a verified schedule has a deadlock");
    const int meeting = head(chosen)->meeting;
    if (meeting >= 0) append(meetings[meeting].actions);
    for (int track : meeting >= 0 ? meetings[meeting].tracks : std::vector{chosen}) {
      append(head(track)->actions);
      ++done[track];
    }
  }
}

}  // namespace pdsl::abi
