#include "runtime-core/state/particles.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace pdsl::runtime {

Particles::Particles(Device& device, const abi::ParticleType& type) : device_(&device) {
  require(abi::id_column, 1);
  for (int quantity = 0; quantity < std::ssize(type.quantities); ++quantity) {
    const abi::Column column = abi::column_of(quantity);
    require(column, type.quantities[quantity].type.size());
    if (type.quantities[quantity].is_mutable || quantity == type.position) continue;
    may_be_uniform_.insert(column);
    make_uniform(columns_.at(column), abi::Words(components(column)));
  }
}

Buffer<Word> Particles::zeros(std::int64_t count) {
  Buffer<Word> words(*device_);
  device_->run(Fill{words.reserve(count), 0}, count);
  return words;
}

void Particles::require(abi::Column column, int components) {
  if (components == 0 || (has(column) && this->components(column) >= components)) return;
  columns_.insert_or_assign(column, Stored{zeros(components * pitch_), components});
}

std::vector<abi::Column> Particles::columns() const {
  std::vector<abi::Column> all;
  all.reserve(columns_.size());
  for (const auto& [key, column] : columns_) all.push_back(key);
  return all;
}

abi::ColumnArray Particles::argument(abi::Column column) const {
  const Stored& stored = columns_.at(column);
  auto* data = reinterpret_cast<double*>(stored.words.data());
  if (stored.is_uniform) return {.data = data, .pitch = abi::widest_slice, .slot_mask = 0};
  return {.data = data, .pitch = pitch_, .slot_mask = -1};
}

void Particles::grow(std::int64_t count) {
  if (count <= pitch_) return;
  // The number of slices is odd, so that a particle's components do not all fall in one set of the cache.
  const std::int64_t wanted = std::max(count, pitch_ + pitch_ / 2);
  const std::int64_t pitch = ((wanted / abi::widest_slice + 1) | 1) * abi::widest_slice;
  // No column changes before all have their memory.
  std::map<abi::Column, Buffer<Word>> grown;
  for (const auto& [key, column] : columns_) {
    if (column.is_uniform) continue;
    Word* to = grown.emplace(key, zeros(column.components * pitch)).first->second.data();
    device_->run(Copy{column.words.data(), pitch_, to, pitch, column.components, nullptr}, count_);
  }
  for (auto& [key, words] : grown) columns_.at(key).words = std::move(words);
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
  for (auto& [key, column] : columns_) {
    if (!column.is_uniform) spread(column, abi::Words(column.components), first);
  }
  device_->transfer(columns_.at(abi::id_column).words.data() + first, ids.data(), ids.size_bytes());
}

void Particles::append(std::span<const std::int64_t> ids, const Particles& other) {
  const std::int64_t first = count_;
  append(ids);
  for (const auto& [key, column] : columns_) {
    if (!key.is_quantity()) continue;
    if (column.is_uniform) {
      write(key, other.read(key), first);
    } else {
      device_->run(Copy{other.words(key), other.pitch_, words(key) + first, pitch_, column.components, nullptr},
                   other.count_);
    }
  }
}

void Particles::permute(const Index* order, std::int64_t count, const std::set<abi::Column>& dead) {
  const auto at_once = static_cast<std::size_t>(device_->traits().tuning.columns_at_once);
  std::vector<std::vector<Stored*>> batches;
  for (auto& [key, column] : columns_) {
    if (column.is_uniform || key.is_passing() || dead.contains(key)) continue;
    if (batches.empty() || batches.back().size() == at_once) batches.emplace_back();
    batches.back().push_back(&column);
  }

  // No column changes before all have a spare.
  for (const std::vector<Stored*>& batch : batches) spares_for(batch);
  for (const std::vector<Stored*>& batch : batches) {
    const std::vector<Buffer<Word>*> spares = spares_for(batch);
    CopyColumns job{};
    for (Stored* column : batch) {
      Buffer<Word>& spare = *spares[job.count];
      job.copies[job.count++] = {column->words.data(), pitch_, spare.data(), pitch_, column->components, order};
      std::swap(column->words, spare);
    }
    device_->run(job, count);
  }
  truncate(count);
}

void Particles::remove(std::span<const Index> slots) {
  for (std::size_t left = slots.size(); left > 0; --left) {
    const std::int64_t hole = slots[left - 1];
    if (hole == --count_) continue;
    CopyColumns job{};
    for (const auto& [key, column] : columns_) {
      if (column.is_uniform || key.is_passing()) continue;
      if (job.count == CopyColumns::most) device_->run(std::exchange(job, {}), 1);
      Word* words = column.words.data();
      job.copies[job.count++] = {words + count_, pitch_, words + hole, pitch_, column.components, nullptr};
    }
    device_->run(job, 1);
  }
}

std::vector<Buffer<Word>*> Particles::spares_for(const std::vector<Stored*>& columns) {
  std::vector<Buffer<Word>*> spares;
  std::map<int, int> taken;
  for (const Stored* column : columns) {
    const std::pair key(column->components, taken[column->components]++);
    if (!spares_.contains(key)) spares_.emplace(key, zeros(column->components * pitch_));
    spares.push_back(&spares_.at(key));
  }
  return spares;
}

void Particles::copy(abi::Column from, abi::Column to, std::int64_t first) {
  store_for_each(columns_.at(to));
  const int shared = std::min(components(from), components(to));
  device_->run(Copy{words(from) + first, pitch_, words(to) + first, pitch_, shared, nullptr}, count_ - first);
}

void Particles::copy_from(const Particles& other, const std::set<abi::Column>& dead) {
  const bool has_same_pitch = pitch_ == other.pitch_;
  std::erase_if(columns_, [&](const auto& entry) { return !has_same_pitch || !other.has(entry.first); });
  if (!has_same_pitch) spares_.clear();
  pitch_ = other.pitch_;
  truncate(other.count_);
  for (const auto& [key, source] : other.columns_) {
    if (key.is_passing() || dead.contains(key)) continue;
    const bool has_room = has(key) && is_uniform(key) == source.is_uniform && components(key) == source.components;
    if (!has_room) {
      columns_.insert_or_assign(key,
                                Stored{zeros(source.is_uniform ? 0 : source.components * pitch_), source.components});
    }
    Stored& own = columns_.at(key);
    if (!source.is_uniform) {
      device_->run(Copy{source.words.data(), pitch_, own.words.data(), pitch_, source.components, nullptr}, count_);
    } else if (own.value != source.value) {
      make_uniform(own, source.value);
    }
  }
}

void Particles::zero(abi::Column column) { write(column, abi::Words(components(column))); }

abi::Words Particles::read(abi::Column column, int components, std::int64_t first, std::int64_t end) const {
  const Stored& stored = columns_.at(column);
  const std::int64_t count = end - first;
  abi::Words values(count * components);
  for (int component = 0; component < components; ++component) {
    const abi::Words part = stored.is_uniform ? abi::Words(count, stored.value[component])
                                              : stored.words.read(component * pitch_ + first, count);
    for (std::int64_t at = 0; at < count; ++at) values[at * components + component] = part[at];
  }
  return values;
}

void Particles::spread(Stored& column, std::span<const Word> value, std::int64_t first) {
  for (int component = 0; component < column.components; ++component) {
    device_->run(Fill{column.words.data() + component * pitch_ + first, value[component]}, count_ - first);
  }
}

void Particles::make_uniform(Stored& column, std::span<const Word> value) {
  abi::Words slice;
  for (const Word component : value) slice.insert(slice.end(), abi::widest_slice, component);
  Buffer<Word> words(*device_);
  words.assign(slice);
  column = {std::move(words), column.components, true, {value.begin(), value.end()}};
}

void Particles::store_for_each(Stored& column) {
  if (!column.is_uniform) return;
  column.words = zeros(column.components * pitch_);
  column.is_uniform = false;
  spread(column, column.value, 0);
}

void Particles::write(abi::Column column, std::span<const Word> values, std::int64_t first) {
  if (first == count_) return;
  Stored& stored = columns_.at(column);
  const std::span<const Word> value = values.first(stored.components);
  const bool all_same = std::equal(values.begin() + stored.components, values.end(), values.begin());
  if (all_same && stored.is_uniform && std::ranges::equal(value, stored.value)) return;
  if (all_same && first == 0 && may_be_uniform_.contains(column)) return make_uniform(stored, value);
  store_for_each(stored);
  if (all_same) return spread(stored, value, first);
  abi::Words part(count_ - first);
  for (int component = 0; component < stored.components; ++component) {
    for (std::size_t at = 0; at < part.size(); ++at) part[at] = values[at * stored.components + component];
    device_->transfer(stored.words.data() + component * pitch_ + first, part.data(), part.size() * sizeof(Word));
  }
}

}  // namespace pdsl::runtime
