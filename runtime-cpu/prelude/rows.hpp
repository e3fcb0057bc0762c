#pragma once
// How a CPU kernel goes through lists. In a row, each lane has one neighbour or one group of its own particle.

namespace pdsl::kernel {

// A loop may take several rows in each turn. A statement is then done for each of them before the next statement is.
#define EACH_ROW PDSL_UNROLL for (int k = 0; k < row.together; ++k)
#define LET(Type, name)    \
  Type name[row.together]; \
  EACH_ROW name[k]

struct Row {
  const std::uint32_t* entries;

  PDSL_INLINE Plane plane(const abi::View& pack, int entry, int plane) const {
    return load_plane(static_cast<const double*>(pack.data) + plane * pack.pitch,
                      entries + std::int64_t{entry} * width);
  }
  PDSL_INLINE Int first_entry() const {
    return __builtin_convertvector(*reinterpret_cast<const Entries*>(entries), Int);
  }
  PDSL_INLINE Mask present() const { return first_entry() != integer(abi::no_group); }
  PDSL_INLINE Real group_constant(const abi::View& constants, int component) const {
    return gather(static_cast<const double*>(constants.data) + component * constants.pitch, first_entry() & present());
  }
};

/// The rows of a slice of a list, each with `size` entries for every lane. It stands for the row at hand.
template <int size>
class Rows : public Row {
 public:
  PDSL_INLINE Rows(const std::uint32_t* first, std::int64_t count) : Row{first}, end_(first + count * size * width) {}
  PDSL_INLINE Rows(const abi::View& list, const abi::View& slices, const Self& self, bool /*shared_in_team*/ = true)
      : Rows(static_cast<const std::uint32_t*>(list.data) +
                 static_cast<const abi::Slice*>(slices.data)[self.slice()].offset,
             static_cast<const abi::Slice*>(slices.data)[self.slice()].rows) {}

  PDSL_INLINE bool more() const { return entries < end_; }
  PDSL_INLINE void next(int count = 1) {
    constexpr int entries_ahead = 512;  // the hardware's own prefetch stops at each page
    PDSL_UNROLL
    for (int line = 0; line < count * size * width; line += 16) __builtin_prefetch(entries + entries_ahead + line);
    entries += std::int64_t{count} * size * width;
  }

 protected:
  const std::uint32_t* end_;
};

/// What points at the record of NaN, which is a pack's last.
PDSL_INLINE Entries padding_of(const abi::View& pack) {
  return static_cast<std::uint32_t>(pack.pitch - abi::plane_width) + Entries{};
}

/// The rows of a neighbour list, several in each turn. Those past the last are padding.
template <int count>
class RowsTogether : public Rows<1> {
 public:
  static constexpr int together = count;

  PDSL_INLINE RowsTogether(const Rows<1>& rows, const abi::View& pack) : Rows<1>(rows), padding_(padding_of(pack)) {}

  PDSL_INLINE void next() { Rows<1>::next(count); }
  PDSL_INLINE Row operator[](std::int64_t k) const {
    return {k == 0 || entries + k * width < end_ ? entries + k * width
                                                 : reinterpret_cast<const std::uint32_t*>(&padding_)};
  }

 private:
  Entries padding_;
};

/// The neighbours that are inside the cutoff, moved up in their lanes, so that a costly body runs on fewer rows.
/// Where the runtime expects too few to be outside, these are simply all the rows. Sums come out the same either way.
class Hits {
 public:
  PDSL_INLINE Hits(const abi::View& list, const abi::View& slices, const Self& self, const abi::View& pack)
      : all(list, slices, self), padding_(padding_of(pack)), sifts_(list.pitch != 0) {}

  /// Starts on the next rows, if there are any.
  PDSL_INLINE bool next_batch() {
    taken_ = 0;
    for (int lane = 0; lane < width; ++lane) next_[lane] = lane;
    return all.more();
  }
  PDSL_INLINE bool wants_more() const { return sifts_ && taken_ < capacity && all.more(); }

  /// Takes the row at hand. No lane is ahead of the rows taken, so padding goes in before any hit does.
  PDSL_INLINE void take(Mask is_inside) {
    *reinterpret_cast<Entries*>(kept_ + taken_++ * width) = padding_;
    scatter(kept_, next_, *reinterpret_cast<const Entries*>(all.entries), is_inside);
    next_ = select(is_inside, next_ + width, next_);
    all.next();
  }

  PDSL_INLINE Rows<1> rows() {
    if (!sifts_) {
      const Rows<1> rest = all;
      all = {nullptr, 0};
      return rest;
    }
    std::int64_t most = 0;
    for (int lane = 0; lane < width; ++lane) most = next_[lane] > most ? next_[lane] : most;
    return {kept_, most / width};
  }

  Rows<1> all;

 private:
  static constexpr std::int64_t capacity = 256;
  Entries padding_;
  bool sifts_;
  Int next_ = {};
  std::int64_t taken_ = 0;
  std::uint32_t kept_[capacity * width];
};

/// A record that every lane reads.
struct Record {
  std::int64_t offset;
  bool exists;

  PDSL_INLINE Plane plane(const abi::View& pack, int /*entry*/, int plane) const {
    const double* record = static_cast<const double*>(pack.data) + plane * pack.pitch + offset;
    return {{slot(record, 0), slot(record, 1), slot(record, 2), slot(record, 3)}};
  }
  PDSL_INLINE Mask present() const { return truth(exists); }
  PDSL_INLINE Mask is_not_in(Rows<1> excluded) const {
    Mask allowed = present();
    for (; excluded.more(); excluded.next()) allowed &= excluded.first_entry() != integer(offset);
    return allowed;
  }
};

/// All records of a pack, in order. The cache does the tiling.
template <int planes, int count = 1>
class Tiles : public Record {
 public:
  static constexpr int together = count;

  PDSL_INLINE Tiles(const abi::View& pack, const Self& /*self*/)
      : Record{0, true}, end_(pack.extra * abi::plane_width) {}

  PDSL_INLINE bool next_tile() const { return more(); }
  PDSL_INLINE bool more() const { return offset < end_; }
  PDSL_INLINE void next() { offset += std::int64_t{count} * abi::plane_width; }
  PDSL_INLINE Record operator[](std::int64_t k) const {
    return k == 0 || offset + k * abi::plane_width < end_ ? Record{offset + k * abi::plane_width, true}
                                                          : Record{offset, false};
  }

 private:
  std::int64_t end_;
};

}  // namespace pdsl::kernel
