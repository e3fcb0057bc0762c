#pragma once

#include <map>
#include <set>
#include <span>

#include "runtime-core/abi/description.hpp"
#include "runtime-core/device/device.hpp"

namespace pdsl::runtime {

/// An entry of a list is four times a record's number, in 32 bits.
constexpr std::int64_t most_records = (std::int64_t{1} << 30) - 1;
/// One more hidden column, which no kernel of a module sees. See Table.
constexpr int tag_column = -5;

/// The particles of one type, as columns on a device. A particle's slot changes whenever they are sorted.
/// On the host, values go particle by particle.
class Particles {
 public:
  Particles(Device& device, const abi::ParticleType& type);

  std::int64_t count() const { return count_; }

  /// Makes sure of a hidden column with at least this many components. A new one holds zeros.
  void require(int column, int components);
  bool has(int column) const { return columns_.contains(column); }
  int components(int column) const { return columns_.at(column).components; }
  bool is_uniform(int column) const { return columns_.at(column).is_uniform; }
  abi::View view(int column) const;
  Points points(int column) const { return {static_cast<double*>(view(column).data), pitch_}; }
  const Word* words(int column) const { return columns_.at(column).words.data(); }

  /// Adds particles after the others. Their `mut` quantities are zero, and the rest are for the caller to write.
  void append(std::span<const std::int64_t> ids);
  /// Forgets the particles from a slot on.
  void truncate(std::int64_t count);
  /// Keeps these slots, in this order.
  void keep(const std::vector<Index>& slots);
  /// Moves the particle in slot `order[i]` to slot i. `order` is on the device, and `dead` columns are left behind.
  void permute(const Index* order, std::int64_t count, const std::set<int>& dead);
  void copy(int from, int to);
  void zero(int column);
  /// Becomes a copy of other particles of the same type, on the device. Scratch values are not copied.
  void copy_from(const Particles& other);

  /// The first `components` of the slots from `first` on.
  abi::Words read(int column, int components, std::int64_t first = 0) const;
  abi::Words read(int column) const { return read(column, components(column)); }
  /// Writes the slots from `first` on. A single value goes to them all.
  void write(int column, std::span<const Word> values, std::int64_t first = 0);

  /// The slots in the order of their ids.
  const std::vector<Index>& slots_by_id() const;
  abi::Words read_by_id(int column, int components) const;
  void write_by_id(int column, std::span<const Word> values);

 private:
  struct Column {
    Buffer<Word> words;
    int components = 0;
    bool is_uniform = false;  ///< Then `words` is one slice of `value`.
    abi::Words value = {};
  };
  static constexpr std::int64_t widest_slice = abi::gpu_slice_width;

  Buffer<Word> zeros(std::int64_t count);
  void grow(std::int64_t count);
  void spread(Column& column, std::span<const Word> value, std::int64_t first);
  void make_uniform(Column& column, std::span<const Word> value);

  Device* device_;
  std::int64_t count_ = 0;
  std::int64_t pitch_ = widest_slice;
  std::map<int, Column> columns_;
  std::set<int> constants_;
  std::map<int, Buffer<Word>> spares_;  ///< By components. A permutation writes into one, and swaps.
  mutable std::vector<Index> slots_by_id_;
};

}  // namespace pdsl::runtime
