#pragma once

#include <map>
#include <set>
#include <span>

#include "runtime-core/abi/state_layout.hpp"
#include "runtime-core/device/buffer.hpp"

namespace pdsl::runtime {

/// The particles of one type, as columns on a device. A particle's slot changes whenever they are sorted.
///
/// On the device each component of a column is an array of its own. On the host, values go particle by particle.
class Particles {
 public:
  Particles(Device& device, const abi::ParticleType& type);

  std::int64_t count() const { return count_; }
  Device& device() const { return *device_; }

  /// Makes sure of a hidden column with at least this many components. A new one holds zeros.
  void require(abi::Column column, int components);
  bool has(abi::Column column) const { return columns_.contains(column); }
  void forget(abi::Column column) { columns_.erase(column); }
  std::vector<abi::Column> columns() const;
  int components(abi::Column column) const { return columns_.at(column).components; }
  /// Says whether a quantity without `mut` is stored once, since all particles have the same value.
  bool is_uniform(abi::Column column) const { return columns_.at(column).is_uniform; }

  // These give a column to kernels and jobs. Only `argument` may be asked for one that is uniform.
  abi::ColumnArray argument(abi::Column column) const;
  Word* words(abi::Column column) const { return columns_.at(column).words.data(); }
  Points points(abi::Column column) const { return {reinterpret_cast<double*>(words(column)), pitch_}; }
  /// These give a column from one of its components on.
  Points components_from(abi::Column column, int first) const { return points(column).from(first * pitch_); }
  Points work(int first) const { return components_from(abi::work_column, first); }
  /// Gives the ids to a job that takes groups, with each particle as a group of one.
  GroupTable id_table() const { return {.words = words(abi::id_column), .words_in_row = 1, .members = 1}; }
  std::int64_t pitch() const { return pitch_; }

  /// Adds particles after the others. Their `mut` quantities are zero, and the rest are for the caller to write.
  void append(std::span<const std::int64_t> ids);
  /// Adds other particles with the same quantities after these. They have the given ids.
  void append(std::span<const std::int64_t> ids, const Particles& other);
  /// Forgets the particles from a slot on.
  void truncate(std::int64_t count) { count_ = count; }
  /// Removes the particles in some slots, which rise. The last particles take their places.
  void remove(std::span<const Index> slots);
  /// Moves the particle in slot `order[i]` to slot i. `order` is on the device, and `dead` columns are left behind.
  void permute(const Index* order, std::int64_t count, const std::set<abi::Column>& dead = {});
  /// Copies the components that both have, of the slots from `first` on.
  void copy(abi::Column from, abi::Column to, std::int64_t first = 0);
  void zero(abi::Column column);
  /// Becomes a copy of other particles of the same type, on the device. Passing values and the `dead` columns are not
  /// copied.
  void copy_from(const Particles& other, const std::set<abi::Column>& dead = {});

  /// Reads the first `components` of the slots from `first` up to `end`.
  abi::Words read(abi::Column column, int components, std::int64_t first, std::int64_t end) const;
  abi::Words read(abi::Column column) const { return read(column, components(column), 0, count_); }
  std::int64_t id_at(std::int64_t slot) const { return abi::integer(columns_.at(abi::id_column).words.read(slot)); }
  /// Writes the slots from `first` on. A single value goes to them all.
  void write(abi::Column column, std::span<const Word> values, std::int64_t first = 0);

 private:
  struct Stored {
    Buffer<Word> words;
    int components = 0;
    bool is_uniform = false;  ///< If this is set, `words` is one slice that is full of `value`.
    abi::Words value = {};
  };

  Buffer<Word> zeros(std::int64_t count);
  std::vector<Buffer<Word>*> spares_for(const std::vector<Stored*>& columns);
  void grow(std::int64_t count);
  void spread(Stored& column, std::span<const Word> value, std::int64_t first);
  void make_uniform(Stored& column, std::span<const Word> value);
  void store_for_each(Stored& column);

  Device* device_;
  std::int64_t count_ = 0;
  std::int64_t pitch_ = abi::widest_slice;
  std::map<abi::Column, Stored> columns_;
  std::set<abi::Column> may_be_uniform_;
  /// A permutation writes a column into a spare, and then swaps the two. A key is the number of components, and then
  /// which of the spares with that many it is.
  std::map<std::pair<int, int>, Buffer<Word>> spares_;
};

}  // namespace pdsl::runtime
