// The neighbour search in float, with a margin for the rounding. Eight particles that are close together share one
// walk through the bins, which collects the records near their bounding box. Each then picks its own from those.

#include <omp.h>

#include <cstddef>
#include <cstdlib>

#include "runtime-cpu/loops/floats.hpp"
#include "runtime-cpu/loops/loops.hpp"
#include "runtime-cpu/prelude/work.hpp"

namespace pdsl::runtime::PDSL_INSTRUCTIONS {
namespace {

/// This many particles share a walk. A larger batch has a larger box, and so more candidates for each to test.
constexpr int batch = 8;

// A batch is eight lanes whatever the processor has, which Highway's vectors cannot be. So these are the compiler's.
using Batch = float __attribute__((vector_size(4 * batch)));
using Numbers = std::int32_t __attribute__((vector_size(4 * batch)));
using ChunkWords = std::int64_t __attribute__((vector_size(4 * batch)));
using Doubles [[gnu::aligned(8)]] = double __attribute__((vector_size(8 * batch)));
static_assert(alignof(Doubles) == alignof(double), "a batch starts at any particle");
constexpr Numbers batch_numbers = {0, 1, 2, 3, 4, 5, 6, 7};

/// Gives a bit for each particle of a batch.
PDSL_ELEMENT unsigned bits_of_batch(const Numbers& is_set) {
  constexpr hn::CappedTag<std::int32_t, batch> of_some;
  unsigned bits = 0;
  for (std::size_t first = 0; first < batch; first += hn::MaxLanes(of_some)) {
    const auto some = hn::LoadU(of_some, reinterpret_cast<const std::int32_t*>(&is_set) + first);
    bits |= bits_of(of_some, hn::MaskFromVec(some)) << first;
  }
  return bits;
}

PDSL_ELEMENT float least_of(Batch x) {
  x = lesser(x, __builtin_shufflevector(x, x, 4, 5, 6, 7, 0, 1, 2, 3));
  x = lesser(x, __builtin_shufflevector(x, x, 2, 3, 0, 1, 6, 7, 4, 5));
  return lesser(x, __builtin_shufflevector(x, x, 1, 0, 3, 2, 5, 4, 7, 6))[0];
}

PDSL_ELEMENT void spread_each(Batch values, Floats (&to)[batch]) {
  float stored[batch];
  __builtin_memcpy(stored, &values, sizeof stored);
#pragma GCC unroll 8
  for (int one = 0; one < batch; ++one) to[one] = spread(stored[one]);
}

/// Up to `lanes` records that lie in a row.
struct Chunk {
  Index first;
  std::int32_t count;
};

/// The list's memory, which threads take a block at a time. Where a slice lands changes no result.
struct Arena {
  std::int64_t room;
  std::int64_t taken;
};

/// On a folded grid, far records fall among the near ones. Where a list may have those, they are taken
/// out only if a sample shows some.
template <bool is_folded>
class Searcher {
 public:
  Searcher(const ListRequest& request, Arena& arena)
      : search_(request.search),
        list_(request.list),
        rows_in_bundle_(request.rows_in_bundle),
        binned_(request.binned),
        arena_(arena),
        reach_(static_cast<float>(1 + float_error(search_) / search_.reach)) {}
  Searcher(const Searcher&) = delete;
  Searcher& operator=(const Searcher&) = delete;
  ~Searcher() { std::free(memory_); }

  /// Lists the batch that starts at a slot, and gives the rows that it took.
  std::int64_t list(std::int64_t first) {
    const auto size = static_cast<int>(lesser<std::int64_t>(batch, list_.count - first));
    for (int axis = 0; axis < lesser(search_.dimension, axes); ++axis) own_[axis] = coordinates_from(first, axis);
    for (int& count : counts_) count = 0;
    for (int begin = 0, end = 0; begin < size; begin = end) {
      end = bound(begin, size);
      prepare_picks();
      if (!cut_chunks()) return 0;
      collect();
      pick();
    }
    if (is_folded && (!search_.may_list_far || has_other_folds(first))) {
      for (int one = 0; one < size; ++one) drop_other_folds(first + one, found(one), counts_[one]);
    }
    if ((is_folded && have_flown_far(first, size)) || search_.dimension > axes || search_.wall_count > 0) {
      for (int one = 0; one < size; ++one) confirm(first + one, found(one), counts_[one]);
      for (int one = 0; is_folded && one < size; ++one) {
        if (!search_again_if_far(first + one, one)) return 0;
      }
    } else if (search_.excluded.starts != nullptr) {
      for (int one = 0; one < size; ++one) exclude(first + one, found(one), counts_[one]);
    } else if (search_.own_first >= 0) {
      for (int one = 0; one < size; ++one) --counts_[one];  // `write` puts the last in the place of its own.
    }
    std::int64_t rows = 0;
    for (int begin = 0; begin < size; begin += slice_width) rows += write((first + begin) / slice_width, begin);
    return rows;
  }

  bool out_of_memory() const { return out_of_memory_; }

 private:
  // The scratch memory is rows of `capacity_` words: the candidates' coordinates and entries, each particle's picks,
  // and the chunks.
  float* candidates(int row) const { return static_cast<float*>(memory_) + row * capacity_; }
  std::int32_t* found(int one) const { return static_cast<std::int32_t*>(memory_) + (axes + 1 + one) * capacity_; }
  Chunk* chunks() const { return reinterpret_cast<Chunk*>(found(batch)); }

  bool grow(std::int64_t needed) {
    constexpr int rows = axes + 1 + batch + 1;
    const std::int64_t capacity = ((2 * needed / lanes + 32) | 1) * lanes;
    auto* grown = static_cast<float*>(std::aligned_alloc(sizeof(Floats), rows * capacity * sizeof(float)));
    out_of_memory_ = out_of_memory_ || grown == nullptr;
    if (grown == nullptr) return false;
    for (int row = 0; row < rows && memory_ != nullptr; ++row) {
      __builtin_memcpy(grown + row * capacity, candidates(row), capacity_ * sizeof(float));
    }
    std::free(memory_);
    memory_ = grown;
    capacity_ = capacity;
    return true;
  }

  /// The lanes past the last particle read the margin of a Buffer, and are never chosen.
  Batch coordinates_from(std::int64_t first, int axis) const {
    const double* own = &search_.own(axis, first);
    if (!is_folded || search_.grid.mask[axis] < 0) {
      const Doubles from_low = *reinterpret_cast<const Doubles*>(own) - search_.grid.low[axis];
      return __builtin_convertvector(from_low * inverse_reach_, Batch);
    }
    Batch folded;
    auto* lane = reinterpret_cast<float*>(&folded);
#pragma omp simd
    for (int one = 0; one < batch; ++one) lane[one] = folded_coordinate(search_, axis, own[one]);
    return folded;
  }

  /// Finds the box of the particles from `begin` on that are close enough to share a walk, and where they end.
  int bound(int begin, int size) {
    // These are in units of the reach. Along the first axis the bins lie in a row, so a long box costs little there.
    // A walk must stay within half a period, which is at least 8.
    constexpr float farthest[axes] = {is_folded ? 5 : 8, 1.5F, 1.5F};
    Numbers is_far = batch_numbers >= size;
#pragma GCC unroll 3
    for (int axis = 0; axis < axes; ++axis) {
      const Batch apart = own_[axis] - own_[axis][begin];
      is_far |= apart * apart > farthest[axis] * farthest[axis];
    }
    const unsigned far_or_past_last = bits_of_batch(is_far) | 1U << batch;
    const int end = begin + 1 + __builtin_ctz(far_or_past_last >> (begin + 1));
    members_ = (batch_numbers >= begin) & (batch_numbers < end);
#pragma GCC unroll 3
    for (int axis = 0; axis < axes; ++axis) {
      const Batch chosen = members_ ? own_[axis] : own_[axis][begin];
      const float low = least_of(chosen);
      const float high = -least_of(-chosen);
      centre_[axis] = 0.5F * (low + high);
      half_[axis] = 0.5F * (high - low);
    }
    return end;
  }

  /// Cuts the bins within reach of the box into chunks, with as few branches as can be: their outcomes are random.
  bool cut_chunks() {
    BinRange bins[axes];
#pragma GCC unroll 3
    for (int axis = 0; axis < axes; ++axis) {
      bins[axis] = bins_near<is_folded>(search_, axis, centre_[axis], half_[axis] + reach_);
    }
    std::int64_t count = 0;
    const bool has_room = for_each_run<is_folded>(
        search_, bins, [&](Index first, Index end) __attribute__((always_inline)) {
          const auto length = static_cast<std::int32_t>(end - first);
          if ((count + 2) * lanes + length > capacity_ && !grow(count * lanes + length)) return false;
          Chunk* out = chunks() + count;
          // Four chunks are written at once whether they are needed or not. Each is a first record and a count.
          constexpr int usual = 4;
          constexpr Numbers ahead = {0, 0, lanes, -lanes, 2 * lanes, -2 * lanes, 3 * lanes, -3 * lanes};
          const Numbers four = Numbers(ChunkWords{} + (std::int64_t{length} << 32 | first)) + ahead;
          __builtin_memcpy(out, &four, sizeof four);
          for (int at = usual; at * lanes < length; ++at) out[at] = {first + at * lanes, length - at * lanes};
          count += static_cast<Index>(length + lanes - 1) / lanes;
          return true;
        });
    chunk_count_ = count;
    return has_room;
  }

  /// Gathers the records within reach of the box, with coordinates from its centre.
  __attribute__((noinline)) void collect() {
    const BinnedPositions binned = binned_;
    const Floats centre[axes] = {spread(centre_[0]), spread(centre_[1]), spread(centre_[2])};
    const Floats half[axes] = {spread(half_[0]), spread(half_[1]), spread(half_[2])};
    const Floats limit = spread(reach_ * reach_);
    const float periods[axes] = {period_of(search_, 0), period_of(search_, 1), period_of(search_, 2)};
    const std::int64_t pitch = capacity_;
    float* out = candidates(0);
    for (const Chunk *chunk = chunks(), *last = chunk + chunk_count_; chunk != last; ++chunk) {
      const std::int64_t at = chunk->first;
      const auto entries = load(binned.entries + at);
      Floats offset[axes];
      Floats square = spread(0.0F);
#pragma GCC unroll 3
      for (int axis = 0; axis < axes; ++axis) {
        offset[axis] = load(binned.coordinates[axis] + at) - centre[axis];
        if (is_folded) offset[axis] = within_period(offset[axis], periods[axis]);
        const Floats gap = beyond(offset[axis], half[axis]);
        square = hn::MulAdd(gap, gap, square);
      }
      const Chosen near = hn::And(first_lanes(chunk->count), square < limit);
#pragma GCC unroll 3
      for (int axis = 0; axis < axes; ++axis) store(out + axis * pitch, compress(near, offset[axis]));
      store(reinterpret_cast<std::int32_t*>(out + axes * pitch), compress(near, entries));
      out += count_of(near);
    }
    // The last vector is filled up with candidates that are far away.
    for (int axis = 0; axis < axes; ++axis) store(out + axis * pitch, spread(1e6F));
    candidate_count_ = out - candidates(0);
  }

  /// |c - p|^2 < reach^2 is tested as |c|^2 - 2 c.p < reach^2 - |p|^2, which is three multiply-adds for each particle.
  void prepare_picks() {
    Batch square = {};
#pragma GCC unroll 3
    for (int axis = 0; axis < axes; ++axis) {
      const Batch offset = own_[axis] - centre_[axis];
      spread_each(-2 * offset, slopes_[axis]);
      square += offset * offset;
    }
    spread_each(members_ ? reach_ * reach_ - square : -__builtin_inff(), limits_);
  }

  /// A particle that is among the records picks itself too. It is cheaper to take out afterwards.
  __attribute__((noinline)) void pick() {
    std::int32_t* next[batch];
#pragma GCC unroll 8
    for (int one = 0; one < batch; ++one) next[one] = found(one) + counts_[one];
    const std::int64_t pitch = capacity_;
    for (const float *at = candidates(0), *last = at + candidate_count_; at < last; at += lanes) {
      const auto x = load(at);
      const auto y = load(at + pitch);
      const auto z = load(at + 2 * pitch);
      const auto entries = load(reinterpret_cast<const std::int32_t*>(at + 3 * pitch));
      const Floats square = hn::MulAdd(x, x, hn::MulAdd(y, y, z * z));
#pragma GCC unroll 8
      for (int one = 0; one < batch; ++one) {
        const Floats value =
            hn::MulAdd(x, slopes_[0][one], hn::MulAdd(y, slopes_[1][one], hn::MulAdd(z, slopes_[2][one], square)));
        const Chosen near = value < limits_[one];
        store(next[one], compress(near, entries));
        next[one] += count_of(near);
      }
    }
#pragma GCC unroll 8
    for (int one = 0; one < batch; ++one) counts_[one] = static_cast<int>(next[one] - found(one));
  }

  /// Gives the entry of a particle's own record, or else one that no record has.
  std::int32_t own_entry(std::int64_t slot) const {
    return search_.own_first < 0 ? -1 : static_cast<std::int32_t>((search_.own_first + slot) * entry_scale);
  }

  /// Makes the whole test, for what three axes and a list of exclusions cannot settle.
  void confirm(std::int64_t slot, std::int32_t* entries, int& count) const {
    int kept = 0;
    for (int at = 0; at < count; ++at) {
      entries[kept] = entries[at];
      kept += search_.accepts(slot, static_cast<Index>(entries[at]) / entry_scale) ? 1 : 0;
    }
    count = kept;
  }

  /// Says whether any of `size` particles is too far away for its place in the fold to be known.
  bool have_flown_far(std::int64_t first, int size) const {
    std::int64_t count = 0;
    for (int axis = 0; axis < lesser(search_.dimension, axes); ++axis) {
      const double* own = &search_.own(axis, first);
#pragma omp simd reduction(+ : count)
      for (int one = 0; one < size; ++one) count += is_too_far_to_fold(search_, own[one]) ? 1 : 0;
    }
    return count > 0;
  }

  /// Gives a test of whether an entry that a particle has picked is truly near it, and not just in the same bins.
  auto same_fold_as(std::int64_t slot) const {
    const double* records[axes];
    double own[axes];
    for (int axis = 0; axis < axes; ++axis) {
      const int used = lesser(axis, search_.dimension - 1);  // With fewer dimensions the last is looked at again.
      records[axis] = &search_.records(used, 0);
      own[axis] = search_.own(used, slot);
    }
    return [=, limit = 2 * search_.reach](std::int32_t entry) {
      const Index record = static_cast<Index>(entry) / entry_scale;
      double widest = 0;
#pragma GCC unroll 3
      for (int axis = 0; axis < axes; ++axis) {
        widest = greater(widest, __builtin_fabs(records[axis][record] - own[axis]));
      }
      return widest < limit;
    };
  }

  /// The first particle of a batch is the sample that speaks for all.
  bool has_other_folds(std::int64_t first) const {
    const auto is_near = same_fold_as(first);
    int near = 0;
    for (int at = 0; at < counts_[0]; ++at) near += is_near(found(0)[at]) ? 1 : 0;
    return near < counts_[0];
  }

  /// This has no branch, since near and far entries come in a random order.
  void drop_other_folds(std::int64_t slot, std::int32_t* entries, int& count) const {
    const auto is_near = same_fold_as(slot);
    int kept = 0;
    for (int at = 0, end = count; at < end; ++at) {
      const std::int32_t entry = entries[at];
      entries[kept] = entry;
      kept += is_near(entry) ? 1 : 0;
    }
    count = kept;
  }

  /// Lists a particle that has flown very far in the plain way. Fails if there is no memory.
  bool search_again_if_far(std::int64_t slot, int one) {
    if (!have_flown_far(slot, 1)) return true;
    int count = 0;
    search_.visit(slot, [&](Index /*entry*/) { ++count; });
    if (count + 2 * lanes > capacity_ && !grow(count)) return false;
    counts_[one] = 0;
    search_.visit(slot, [&](Index entry) { found(one)[counts_[one]++] = static_cast<std::int32_t>(entry); });
    return true;
  }

  /// Gives the records that some entries point at, with each ghost replaced by its particle.
  PDSL_ELEMENT Ints particles_of(Ints entries, Chosen present) const {
    static_assert(entry_scale == 1 << 2 && sizeof(Ghost) == 2 * sizeof(Index) && offsetof(Ghost, source) == 0);
    constexpr hn::RebindToUnsigned<decltype(of_ints)> of_unsigned;
    const Ints records = hn::BitCast(of_ints, hn::ShiftRight<2>(hn::BitCast(of_unsigned, entries)));
    const auto real_count = static_cast<std::int32_t>(search_.real_count);
    const Chosen are_ghosts = hn::And(present, below(spread(real_count - 1), records));
    if (hn::AllFalse(of_floats, are_ghosts)) return records;
    const Ints ghosts = select(are_ghosts, records - spread(real_count), spread(0));
    const auto* words = reinterpret_cast<const std::int32_t*>(search_.ghosts);
    return select(are_ghosts, hn::GatherIndex(of_ints, words, ghosts + ghosts), records);
  }

  void exclude(std::int64_t slot, std::int32_t* entries, int& count) const {
    const TagRows& excluded = search_.excluded;
    const Index* first = excluded.items + excluded.starts[excluded.tags[slot]];
    const Index* end = excluded.items + excluded.starts[excluded.tags[slot] + 1];
    int kept = 0;
    for (int at = 0; at < count; at += lanes) {
      const Ints some = load(entries + at);
      const Chosen present = first_lanes(count - at);
      const Ints particles = particles_of(some, present);
      Chosen stay = hn::AndNot(equal(some, spread(own_entry(slot))), present);
      for (const Index* tag = first; tag != end; ++tag) {
        stay = hn::AndNot(equal(particles, spread(static_cast<std::int32_t>(excluded.record_of[*tag]))), stay);
      }
      store(entries + kept, compress(stay, some));
      kept += static_cast<int>(count_of(stay));
    }
    count = kept;
  }

  std::int64_t write(std::int64_t slice, int begin) {
    int rows = 0;
    for (int one = begin; one < begin + slice_width; ++one) rows = greater(rows, counts_[one]);
    const std::int64_t needed = std::int64_t{rows + lanes} * slice_width;  // Rows are written `lanes` at a time.
    if (next_ + needed > end_) {
      // A block has room for many slices, so that threads seldom meet here, and wastes at most 256 KiB.
      const std::int64_t block = greater(needed, lesser<std::int64_t>(needed * 64, 1 << 16));
      next_ = __atomic_fetch_add(&arena_.taken, block, __ATOMIC_RELAXED);
      end_ = next_ + block;
    }
    list_.slices[slice] = {next_, rows};
    auto* out = reinterpret_cast<std::int32_t*>(list_.entries + next_);
    const Ints padding = spread(static_cast<std::int32_t>(list_.padding));
    const std::int32_t* from = found(begin);
    const std::int64_t pitch = capacity_;
    for (int row = 0, last = end_ <= arena_.room ? rows : 0; row < last; row += lanes) {
      Ints block[slice_width];
#pragma GCC unroll 8
      for (int one = 0; one < slice_width; ++one) {
        const std::int32_t* picks = from + one * pitch;
        const int count = counts_[begin + one];
        const Ints some = load(picks + row);
        const Ints others =
            select(equal(some, spread(own_entry(slice * slice_width + one))), spread(picks[count]), some);
        block[one] = select(first_lanes(count - row), others, padding);
      }
      transpose(block);
      for (int at = 0; at < slice_width * lanes; at += 16) __builtin_prefetch(out + row * slice_width + at + 512, 1);
#pragma GCC unroll 8
      for (int part = 0; part < slice_width; ++part) {
        store(out + std::int64_t{row} * slice_width + std::int64_t{part} * lanes, block[part]);
      }
    }
    // A bundle is a power of two.
    next_ += ((rows + rows_in_bundle_ - 1) & -rows_in_bundle_) * slice_width;
    return rows;
  }

  const Neighbors search_;
  const ListRoom list_;
  const std::int64_t rows_in_bundle_;
  const BinnedPositions binned_;
  Arena& arena_;
  const float reach_;
  const double inverse_reach_ = 1 / search_.reach;
  Batch own_[axes] = {};
  Numbers members_ = {};  ///< These particles of the batch share the walk at hand.
  Floats slopes_[axes][batch] = {};
  Floats limits_[batch] = {};
  float centre_[axes] = {};
  float half_[axes] = {};
  int counts_[batch] = {};
  void* memory_ = nullptr;
  std::int64_t capacity_ = 0;
  std::int64_t chunk_count_ = 0;
  std::int64_t candidate_count_ = 0;
  bool out_of_memory_ = false;
  std::int64_t next_ = 0;  ///< This and the end are in this thread's block of the arena.
  std::int64_t end_ = 0;
};

void arrange(const Neighbors& search, const BinnedPositions& binned) {
  const std::int64_t count = search.record_count;
  const Index* order = search.order;
  const double inverse_reach = 1 / search.reach;
  for (int axis = 0; axis < axes; ++axis) {
    const double low = search.grid.low[axis];
    const double* from = &search.records(axis < search.dimension ? axis : 0, 0);
    const double scale = axis < search.dimension ? inverse_reach : 0;
    float* to = binned.coordinates[axis];
    if (search.grid.mask[axis] >= 0) {
#pragma omp for schedule(static) nowait
      for (std::int64_t at = 0; at < count; ++at) to[at] = folded_coordinate(search, axis, from[order[at]]);
      continue;
    }
#pragma omp for schedule(static) nowait
    for (std::int64_t at = 0; at < count; ++at) to[at] = static_cast<float>((from[order[at]] - low) * scale);
  }
#pragma omp for schedule(static)
  for (std::int64_t at = 0; at < count; ++at) {
    binned.entries[at] = static_cast<std::int32_t>(order[at] * entry_scale);
  }
}

template <bool is_folded>
ListSize list_all(const ListRequest& request, int team) {
  static kernel::Work::LoadBalance balance;
  constexpr std::int64_t longest_chunk = 16;  // A thread that ends last is behind by at most so many batches.
  kernel::Work batches((request.list.count + batch - 1) / batch, team, longest_chunk, balance);
  Arena arena{request.room, 0};
  std::int64_t rows = 0;
  bool out_of_memory = false;
#pragma omp parallel num_threads(team) if (team > 1) reduction(+ : rows) reduction(|| : out_of_memory)
  {
    arrange(request.search, request.binned);
    Searcher<is_folded> searcher(request, arena);
    kernel::Work::Worker worker(batches, omp_get_thread_num());
    for (kernel::Work::Range chunk = worker.take(); chunk.first < chunk.end; chunk = worker.take()) {
      for (std::int64_t index = chunk.first; index < chunk.end; ++index) rows += searcher.list(index * batch);
    }
    out_of_memory = searcher.out_of_memory();
  }
  return {arena.taken, rows, out_of_memory};
}

}  // namespace

ListSize list_neighbors(const ListRequest& request, int team) {
  return request.search.grid.is_folded() ? list_all<true>(request, team) : list_all<false>(request, team);
}

}  // namespace pdsl::runtime::PDSL_INSTRUCTIONS
