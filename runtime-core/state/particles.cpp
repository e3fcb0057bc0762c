#include "runtime-core/state/particles.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

namespace pdsl::runtime {

Particles::Particles(Device& device, const abi::ParticleType& type) : device_(&device) {
  require(abi::id_column, 1);
  for (int index = 0; index < std::ssize(type.quantities); ++index) {
    require(index, type.quantities[index].type.size());
    if (type.quantities[index].is_mutable || index == type.position) continue;
    constants_.insert(index);
    make_uniform(columns_.at(index), abi::Words(components(index)));
  }
}

Buffer<Word> Particles::zeros(std::int64_t count) {
  Buffer<Word> words(*device_);
  device_->run(Fill{words.reserve(count), 0}, count);
  return words;
}

void Particles::require(int column, int components) {
  if (components == 0 || (has(column) && this->components(column) >= components)) return;
  columns_.insert_or_assign(column, Column{zeros(components * pitch_), components});
}

abi::View Particles::view(int column) const {
  const Column& stored = columns_.at(column);
  return stored.is_uniform ? abi::View{stored.words.data(), widest_slice, 0}
                           : abi::View{stored.words.data(), pitch_, -1};
}

void Particles::grow(std::int64_t count) {
  if (count <= pitch_) return;
  // An odd number of slices, so that a particle's components do not all fall in one set of the cache.
  const std::int64_t pitch = ((std::max(count, pitch_ + pitch_ / 2) / widest_slice + 1) | 1) * widest_slice;
  std::map<int, Buffer<Word>> grown;  // all or none, in case memory runs out
  for (const auto& [index, column] : columns_) {
    if (column.is_uniform) continue;
    Word* to = grown.emplace(index, zeros(column.components * pitch)).first->second.data();
    device_->run(Copy{column.words.data(), pitch_, to, pitch, column.components, nullptr}, count_);
  }
  for (auto& [index, words] : grown) columns_.at(index).words = std::move(words);
  pitch_ = pitch;
  spares_.clear();
}

void Particles::append(std::span<const std::int64_t> ids) {
  const std::int64_t first = count_;
  if (first + std::ssize(ids) > most_records) {
    throw UserError(fmt::format("a type may have at most {} particles", most_records));
  }
  grow(first + std::ssize(ids));
  count_ += std::ssize(ids);
  slots_by_id_.clear();
  for (auto& [index, column] : columns_) {
    if (!column.is_uniform) spread(column, abi::Words(column.components), first);
  }
  device_->transfer(columns_.at(abi::id_column).words.data() + first, ids.data(), ids.size_bytes());
}

void Particles::truncate(std::int64_t count) {
  count_ = count;
  slots_by_id_.clear();
}

void Particles::keep(const std::vector<Index>& slots) {
  Buffer<Index> order(*device_);
  permute(order.assign(slots), std::ssize(slots), {});
}

void Particles::permute(const Index* order, std::int64_t count, const std::set<int>& dead) {
  const auto moves = [&](int index) {
    return !is_uniform(index) && index != abi::scratch_column && !dead.contains(index);
  };
  for (const auto& [index, column] : columns_) {
    if (moves(index) && !spares_.contains(column.components)) {
      spares_.emplace(column.components, zeros(column.components * pitch_));
    }
  }
  for (auto& [index, column] : columns_) {
    if (!moves(index)) continue;
    Buffer<Word>& spare = spares_.at(column.components);
    device_->run(Copy{column.words.data(), pitch_, spare.data(), pitch_, column.components, order}, count);
    std::swap(column.words, spare);
  }
  truncate(count);
}

void Particles::copy(int from, int to) {
  device_->run(Copy{words(from), pitch_, columns_.at(to).words.data(), pitch_, components(to), nullptr}, count_);
}

void Particles::copy_from(const Particles& other) {
  const bool has_same_pitch = pitch_ == other.pitch_;
  std::erase_if(columns_, [&](const auto& entry) { return !has_same_pitch || !other.has(entry.first); });
  if (!has_same_pitch) spares_.clear();
  pitch_ = other.pitch_;
  truncate(other.count_);
  for (const auto& [index, source] : other.columns_) {
    if (index == abi::scratch_column) continue;
    const bool has_room =
        has(index) && is_uniform(index) == source.is_uniform && components(index) == source.components;
    if (!has_room) {
      columns_.insert_or_assign(index,
                                Column{zeros(source.is_uniform ? 0 : source.components * pitch_), source.components});
    }
    Column& own = columns_.at(index);
    if (!source.is_uniform) {
      device_->run(Copy{source.words.data(), pitch_, own.words.data(), pitch_, source.components, nullptr}, count_);
    } else if (own.value != source.value) {
      make_uniform(own, source.value);
    }
  }
}

void Particles::zero(int column) { write(column, abi::Words(components(column))); }

abi::Words Particles::read(int column, int components, std::int64_t first) const {
  const Column& stored = columns_.at(column);
  const std::int64_t count = count_ - first;
  abi::Words values(count * components);
  for (int component = 0; component < components; ++component) {
    const abi::Words part = stored.is_uniform ? abi::Words(count, stored.value[component])
                                              : stored.words.read(component * pitch_ + first, count);
    for (std::int64_t at = 0; at < count; ++at) values[at * components + component] = part[at];
  }
  return values;
}

void Particles::spread(Column& column, std::span<const Word> value, std::int64_t first) {
  for (int component = 0; component < column.components; ++component) {
    device_->run(Fill{column.words.data() + component * pitch_ + first, value[component]}, count_ - first);
  }
}

void Particles::make_uniform(Column& column, std::span<const Word> value) {
  abi::Words slice;
  for (const Word component : value) slice.insert(slice.end(), widest_slice, component);
  Buffer<Word> words(*device_);
  words.assign(slice);
  column = {std::move(words), column.components, true, {value.begin(), value.end()}};
}

void Particles::write(int column, std::span<const Word> values, std::int64_t first) {
  Column& stored = columns_.at(column);
  if (first == count_) return;
  const std::span<const Word> value = values.first(stored.components);
  const bool all_same = std::equal(values.begin() + stored.components, values.end(), values.begin());
  if (all_same && stored.is_uniform && std::ranges::equal(value, stored.value)) return;
  if (all_same && first == 0 && constants_.contains(column)) return make_uniform(stored, value);
  if (stored.is_uniform) {
    stored.words = zeros(stored.components * pitch_);
    stored.is_uniform = false;
    spread(stored, stored.value, 0);
  }
  if (all_same) return spread(stored, value, first);
  abi::Words part(count_ - first);
  for (int component = 0; component < stored.components; ++component) {
    for (std::size_t at = 0; at < part.size(); ++at) part[at] = values[at * stored.components + component];
    device_->transfer(stored.words.data() + component * pitch_ + first, part.data(), part.size() * sizeof(Word));
  }
}

const std::vector<Index>& Particles::slots_by_id() const {
  if (std::ssize(slots_by_id_) == count_) return slots_by_id_;
  const abi::Words ids = read(abi::id_column);
  slots_by_id_.resize(count_);
  std::iota(slots_by_id_.begin(), slots_by_id_.end(), 0);
  std::ranges::sort(slots_by_id_, {}, [&](Index slot) { return abi::integer(ids[slot]); });
  return slots_by_id_;
}

abi::Words Particles::read_by_id(int column, int components) const {
  const abi::Words by_slot = read(column, components);
  abi::Words values;
  values.reserve(by_slot.size());
  for (const std::int64_t slot : slots_by_id()) {
    std::copy_n(by_slot.begin() + slot * components, components, std::back_inserter(values));
  }
  return values;
}

void Particles::write_by_id(int column, std::span<const Word> values) {
  const std::int64_t size = components(column);
  if (std::ssize(values) == size) return write(column, values);
  abi::Words by_slot(values.size());
  for (std::int64_t rank = 0; rank < count_; ++rank) {
    std::copy_n(values.begin() + rank * size, size, by_slot.begin() + slots_by_id()[rank] * size);
  }
  write(column, by_slot);
}

}  // namespace pdsl::runtime
