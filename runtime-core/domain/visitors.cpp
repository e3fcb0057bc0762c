#include "runtime-core/domain/visitors.hpp"

#include <numeric>

namespace pdsl::runtime {
namespace {

/// A GPU's jobs write to and read from pinned memory of the host's, unless MPI can reach the GPU's own.
Residence residence_of_messages(const State& state) {
  const Device::Traits& traits = state.device.traits();
  const bool is_direct = !traits.is_emulated && state.ranks.takes_device_memory(traits.target);
  return is_direct ? Residence::fixed_on_device : Residence::host;
}

void add_messages(const std::vector<std::int64_t>& counts, std::size_t bytes_each, Buffer<Word>& memory,
                  std::vector<Message>& messages) {
  const std::int64_t total = std::accumulate(counts.begin(), counts.end(), std::int64_t{0});
  auto* next =
      reinterpret_cast<char*>(memory.reserve(static_cast<std::int64_t>(total * bytes_each / sizeof(Word)) + 1));
  for (int rank = 0; rank < std::ssize(counts); ++rank) {
    if (counts[rank] > 0) messages.push_back({rank, next, counts[rank] * bytes_each});
    next += counts[rank] * bytes_each;
  }
}

}  // namespace

Parcel::Parcel(const State& state)
    : outgoing(state.device, residence_of_messages(state)), incoming(state.device, residence_of_messages(state)) {}

Visitors::Visitors(State& state, int type)
    : state_(&state),
      type_(type),
      slots_(state.device),
      ids_(state.device),
      anchors_(state.device),
      positions_(state.device),
      parcel_(state),
      starts_(state.device),
      unsorted_ranks_(state.device),
      unsorted_slots_(state.device),
      order_(state.device),
      rank_starts_(state.device) {}

void Visitors::choose(const Audience& audience, std::int64_t first_slot, const abi::Words& far_partners) {
  Device& device = state_->device;
  const std::int64_t candidates = state_->particles[type_].count() - first_slot;
  std::int64_t* starts = starts_.reserve(candidates + 1);
  device.run(CountExports{audience, first_slot, starts}, candidates);
  device.scan(starts, candidates);
  const std::int64_t near_count = starts_.read(candidates);
  export_count_ = near_count + std::ssize(far_partners);
  if (export_count_ > most_records) throw Failure("a rank would have to send more than 2^30 particles in each step");

  Index* ranks = unsorted_ranks_.reserve(export_count_);
  Index* slots = unsorted_slots_.reserve(export_count_);
  device.run(ListExports{audience, first_slot, starts, ranks, slots}, candidates);
  std::vector<Index> halves(far_partners.size());
  for (const int shift : {32, 0}) {
    std::ranges::transform(far_partners, halves.begin(), [&](Word word) { return static_cast<Index>(word >> shift); });
    device.transfer((shift == 0 ? slots : ranks) + near_count, halves.data(), halves.size() * sizeof(Index));
  }

  const int rank_count = state_->ranks.count();
  device.sort(ranks, export_count_, rank_count, order_.reserve(export_count_), rank_starts_.reserve(rank_count + 1));
  device.run(Gather{slots, order_.data(), slots_.reserve(export_count_)}, export_count_);
  const std::vector<Index> rank_starts = rank_starts_.read(0, rank_count + 1);
  to_each_.resize(rank_count);
  for (int rank = 0; rank < rank_count; ++rank) to_each_[rank] = rank_starts[rank + 1] - rank_starts[rank];
  from_each_ = state_->ranks.swap_numbers(to_each_);
  count_ = std::accumulate(from_each_.begin(), from_each_.end(), std::int64_t{0});
}

void Visitors::address(Parcel& parcel, std::size_t bytes_each, Mail& mail) const {
  add_messages(to_each_, bytes_each, parcel.outgoing, mail.sends);
  add_messages(from_each_, bytes_each, parcel.incoming, mail.receives);
}

void Visitors::deliver(const Mail& mail) const {
  state_->device.synchronise();
  state_->device.as_current([&] {
    state_->ranks.meet();
    state_->ranks.start(mail);
    state_->ranks.finish();
  });
}

/// The messages go the other way, so what is incoming for a fetch is outgoing here.
void Visitors::send_home(int fields, const std::function<void(Items<double>)>& fill, Items<double> to) {
  Mail mail;
  address(parcel_, fields * sizeof(double), mail);
  std::swap(mail.sends, mail.receives);
  fill(Items<double>::rows(reinterpret_cast<double*>(parcel_.incoming.data()), fields));
  deliver(mail);
  const auto arrived = Items<double>::rows(reinterpret_cast<double*>(parcel_.outgoing.data()), fields);
  std::int64_t first = 0;
  for (const std::int64_t count : to_each_) {
    state_->device.run(AddItems{fields, arrived.from(first), to.only(slots_.data() + first)}, count);
    first += count;
  }
}

void Visitors::fetch(abi::Column column, int components, Buffer<Word>& to) {
  const Particles& particles = state_->particles[type_];
  Mail mail;
  address(parcel_, components * sizeof(Word), mail);
  wrap(components, Items<Word>::column(particles.words(column), particles.pitch()), parcel_);
  deliver(mail);
  unwrap(components, parcel_, Items<Word>::column(to.reserve(components * count_), count_));
}

void Visitors::fetch_positions() {
  fetch(abi::column_of(state_->layout.types[type_].position), state_->layout.dimension, positions_);
}

Motion Visitors::motion() const {
  const auto points = [&](const Buffer<Word>& words) {
    return Points{reinterpret_cast<double*>(words.data()), count_};
  };
  return {.positions = points(positions_), .anchors = points(anchors_), .count = count_};
}

}  // namespace pdsl::runtime
