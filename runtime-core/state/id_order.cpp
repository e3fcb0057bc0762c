#include "runtime-core/state/id_order.hpp"

#include <bit>

namespace pdsl::runtime {

IdOrder::IdOrder(Device& device, std::size_t types)
    : device_(device), reductions_(device), words_(device), keys_(device), starts_(device), by_digit_(device) {
  while (types_.size() < types) types_.push_back({Buffer<Index>(device)});
}

const Buffer<Index>& IdOrder::slots(int type, const Particles& particles, const Versions& versions) {
  Sorted& known = types_[type];
  // An insertion under way has changed the count, but not yet the versions.
  const bool is_current = known.versions.population == versions.population && known.versions.order == versions.order &&
                          known.count == particles.count();
  if (is_current || particles.count() == 0) return known.slots;
  known.count = 0;  // The sort may run out of memory.
  sort(particles, known.slots);
  known.versions = versions;
  known.count = particles.count();
  return known.slots;
}

/// This is a radix sort. A digit is so wide that one pass does, unless the ids have large gaps.
void IdOrder::sort(const Particles& particles, Buffer<Index>& slots) {
  const std::int64_t count = particles.count();
  const Word* ids = particles.words(abi::id_column);
  Word* ends = words_.reserve(2);
  reductions_.reduce(ids, count, abi::Reducer::min, abi::MachineType::i64, ends);
  reductions_.reduce(ids, count, abi::Reducer::max, abi::MachineType::i64, ends + 1);
  const abi::Words bounds = words_.read(0, 2);
  const Word span = bounds[1] - bounds[0];

  constexpr int narrowest_digit = 8;
  const int digit_bits = std::max(narrowest_digit, static_cast<int>(std::bit_width(static_cast<Word>(count))) + 1);
  const Word mask = (Word{1} << digit_bits) - 1;
  const int span_bits = std::max(1, static_cast<int>(std::bit_width(span)));
  for (int shift = 0; shift < span_bits; shift += digit_bits) {
    const Index* so_far = shift > 0 ? slots.data() : nullptr;
    const auto bins = static_cast<std::int64_t>(std::min(span >> shift, mask)) + 1;
    device_.run(KeyDigits{ids, so_far, bounds[0], shift, mask, keys_.reserve(count)}, count);
    Index* order = (so_far != nullptr ? by_digit_ : slots).reserve(count);
    device_.sort(keys_.data(), count, bins, order, starts_.reserve(bins + 1));
    if (so_far == nullptr) continue;
    device_.run(Gather{so_far, order, keys_.data()}, count);
    std::swap(slots, keys_);
  }
}

abi::Words IdOrder::read(const Particles& particles, const Buffer<Index>& slots, abi::Column column, int components) {
  const std::int64_t count = particles.count();
  if (count == 0) return {};
  if (particles.is_uniform(column)) return particles.read(column, components, 0, count);
  Word* rows = words_.reserve(count * components);
  device_.run(GatherRows{particles.words(column), particles.pitch(), components, slots.data(), rows}, count);
  return words_.read(0, count * components);
}

}  // namespace pdsl::runtime
