#pragma once
// A counting sort in three launches, where a radix sort takes ten.
//
// 1. Each element works out its key, counts itself into its bin, and links itself into the bin's chain.
// 2. The counts are summed up to give where each bin starts.
// 3. Each element walks its bin's chain, and takes the place after all the lower elements. So the order in which the
//    atomics came does not matter.
//
// The last step is quadratic in the size of a bin, as the neighbour search is.

#include "runtime-gpu/primitives.hpp"

namespace pdsl::gpu {

/// The bins are cut into chunks, and the first launch counts for those too. A block can then sum up its own chunk
/// without waiting for any other.
struct Bins {
  static constexpr int most_chunks = 1024;
  static constexpr int for_each_thread = 8;  ///< So many counts are one 32-byte sector.
  static constexpr int least_chunk_bits = 10;

  std::int64_t count;
  int chunk_bits;      ///< A chunk has 2 to the power of this many bins.
  Index* sizes;        ///< These are zero from one sort to the next.
  Index* chunk_sizes;  ///< So are these.
  Index* chain_starts;
  Index* chain_links;  ///< Each element has the next of its bin.
  Index* starts;
};

/// The elements of a Binning.
struct Elements {
  Index* keys;
  std::int64_t count;
  runtime::Size more;
  PDSL_INLINE bool has(std::int64_t at) const { return at < count + more.used(); }
};

template <class FindKeys>
struct CountIntoBins {
  FindKeys find_keys;
  Elements elements;
  Bins bins;  ///< If this has no sizes, the job only finds the keys.

  PDSL_INLINE void operator()(std::int64_t at) const {
    if (!elements.has(at)) {
      elements.keys[at] = static_cast<Index>(bins.count);
      return;
    }
    find_keys(at);
    if (bins.sizes == nullptr) return;
    const Index key = elements.keys[at];
    atomicAdd(&bins.sizes[key], 1U);
    atomicAdd(&bins.chunk_sizes[key >> bins.chunk_bits], 1U);
    bins.chain_links[at] = atomicExch(&bins.chain_starts[key], static_cast<Index>(at));
  }
};

struct BlockSums {
  Index before;  ///< This is the sum over the threads before this one.
  Index total;
};

PDSL_INLINE BlockSums sum_over_block(Index value) {
  constexpr unsigned lanes = 32;  // No warp is narrower.
  BlockSums sums = {0, value};
  for (unsigned flip = 1; flip < lanes; flip *= 2) {
    const Index other = exchange_lanes(sums.total, static_cast<int>(flip));
    sums.before += (threadIdx.x & flip) != 0 ? other : 0;
    sums.total += other;
  }
  auto* totals = shared_array<Index, block_threads / lanes>();
  __syncthreads();  // All must have read the totals of the last call.
  if (threadIdx.x % lanes == 0) totals[threadIdx.x / lanes] = sums.total;
  __syncthreads();
  sums.total = 0;
  for (unsigned group = 0; group < block_threads / lanes; ++group) {
    sums.before += group < threadIdx.x / lanes ? totals[group] : 0;
    sums.total += totals[group];
  }
  return sums;
}

/// Has a block for each chunk. The bin after the last is empty, and gets the total.
static __global__ void PDSL_LAUNCH_BOUNDS(1) find_bin_starts(const Bins bins) {
  Index earlier = 0;
  for (unsigned chunk = threadIdx.x; chunk < blockIdx.x; chunk += block_threads) earlier += bins.chunk_sizes[chunk];
  earlier = blockIdx.x > 0 ? sum_over_block(earlier).total : 0;

  const std::int64_t end = runtime::lesser(std::int64_t{blockIdx.x + 1} << bins.chunk_bits, bins.count + 1);
  constexpr int tile = Bins::for_each_thread * block_threads;
  for (std::int64_t tile_start = std::int64_t{blockIdx.x} << bins.chunk_bits; tile_start < end; tile_start += tile) {
    const std::int64_t first = tile_start + threadIdx.x * Bins::for_each_thread;
    Index sizes[Bins::for_each_thread];
    Index own = 0;
    PDSL_UNROLL
    for (int at = 0; at < Bins::for_each_thread; ++at) {
      sizes[at] = first + at < end ? bins.sizes[first + at] : 0;
      own += sizes[at];
    }
    const BlockSums sums = sum_over_block(own);
    Index start = earlier + sums.before;
    PDSL_UNROLL
    for (int at = 0; at < Bins::for_each_thread; ++at) {
      if (first + at < end) bins.starts[first + at] = start;
      if (sizes[at] != 0) bins.sizes[first + at] = 0;
      start += sizes[at];
    }
    earlier += sums.total;
  }
}

struct PlaceInBins {
  Elements elements;
  Bins bins;
  Index* order;

  PDSL_INLINE void operator()(std::int64_t at) const {
    if (at < Bins::most_chunks) bins.chunk_sizes[at] = 0;
    if (!elements.has(at)) return;
    const Index key = elements.keys[at];
    Index place = bins.starts[key];
    Index other = bins.chain_starts[key];
    // A chain has no end mark. Its last link is left from an earlier sort.
    for (Index left = bins.starts[key + 1] - place; left > 0; --left) {
      place += other < at ? 1 : 0;
      other = bins.chain_links[other];
    }
    order[place] = static_cast<Index>(at);
  }
};

class Binner {
 public:
  Binner(runtime::Device& device, Queue& queue, Primitives& primitives)
      : queue_(queue), primitives_(primitives), sizes_(device), chain_starts_(device), chain_links_(device) {}

  void bin(const runtime::Binning& binning) {
    const std::int64_t room = binning.count + binning.more.room;
    const Elements elements{binning.keys, binning.count, binning.more};
    // With fuller bins than this, the walks along the chains would cost more than a radix sort.
    constexpr std::int64_t crowded = 64;
    const bool is_crowded = room > crowded * binning.bins;
    const Bins bins =
        is_crowded ? Bins{binning.bins, 0, nullptr, nullptr, nullptr, nullptr, nullptr} : make_room(binning);
    std::visit(
        [&](const auto& find_keys) {
          queue_.run(CountIntoBins<std::decay_t<decltype(find_keys)>>{find_keys, elements, bins}, room);
        },
        binning.find_keys);
    if (is_crowded) return primitives_.sort(binning.keys, room, binning.bins, binning.order, binning.starts);

    const auto chunks = static_cast<unsigned>(bins.count >> bins.chunk_bits) + 1;
    queue_.start(find_bin_starts, chunks, bins);
    queue_.run(PlaceInBins{elements, bins, binning.order}, runtime::greater<std::int64_t>(room, chunks));
  }

 private:
  Bins make_room(const runtime::Binning& binning) {
    int chunk_bits = Bins::least_chunk_bits;
    while (binning.bins >> chunk_bits >= Bins::most_chunks) ++chunk_bits;

    // The sizes of the chunks lie before those of the bins, and they are cleared by whole words.
    const std::int64_t words = (Bins::most_chunks + binning.bins + 2) / 2;
    if (words > sizes_.room()) {
      sizes_.reserve(words);
      queue_.run(runtime::Fill{sizes_.data(), 0}, sizes_.room());
    }
    auto* sizes = reinterpret_cast<Index*>(sizes_.data());
    return {binning.bins,
            chunk_bits,
            sizes + Bins::most_chunks,
            sizes,
            chain_starts_.reserve(binning.bins),
            chain_links_.reserve(binning.count + binning.more.room),
            binning.starts};
  }

  Queue& queue_;
  Primitives& primitives_;
  Buffer<runtime::Word> sizes_;
  Buffer<Index> chain_starts_;
  Buffer<Index> chain_links_;
};

}  // namespace pdsl::gpu
