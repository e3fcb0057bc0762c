#pragma once
// Jobs that fill, copy and reduce arrays.

#include "runtime-core/device/element.hpp"

namespace pdsl::runtime {

/// Writes one or two words without making the host wait.
struct Store {
  Word* to;
  Word values[2];
  PDSL_ELEMENT void operator()(std::int64_t at) const { to[at] = at == 0 ? values[0] : values[1]; }
};

struct Fill {
  Word* to;
  Word value;
  PDSL_ELEMENT void operator()(std::int64_t at) const { to[at] = value; }
};

/// Copies columns, from slot `order[i]` if there is an order.
struct Copy {
  const Word* from;
  std::int64_t from_pitch;
  Word* to;
  std::int64_t to_pitch;
  int components;
  const Index* order;
  static constexpr auto short_loop = &Copy::components;

  PDSL_ELEMENT void operator()(std::int64_t at) const {
    const std::int64_t source = order != nullptr ? order[at] : at;
    for (int component = 0; component < components; ++component) {
      to[component * to_pitch + at] = from[component * from_pitch + source];
    }
  }
};

/// Makes a Copy of one plain array.
inline Copy copy_of_words(const Word* from, Word* to) { return {from, 0, to, 0, 1, nullptr}; }

/// Several copies of the same length.
struct CopyColumns {
  static constexpr int most = 8;
  Copy copies[most];
  int count;

  PDSL_ELEMENT void operator()(std::int64_t at) const {
    for (int copy = 0; copy < most; ++copy) {
      if (copy < count) copies[copy](at);
    }
  }
};

/// Copies a column in some order, and puts each slot's components side by side, as the host has them.
struct GatherRows {
  const Word* from;
  std::int64_t pitch;
  int components;
  const Index* order;
  Word* to;
  static constexpr auto short_loop = &GatherRows::components;

  PDSL_ELEMENT void operator()(std::int64_t at) const {
    for (int component = 0; component < components; ++component) {
      to[at * components + component] = from[component * pitch + order[at]];
    }
  }
};

/// Gives the keys for one pass of a radix sort of integers: some bits of how far each lies above the least.
struct KeyDigits {
  const Word* values;
  const Index* order;  ///< This is the order that the earlier passes left, if there were any.
  Word least;
  int shift;
  Word mask;
  Index* keys;

  PDSL_ELEMENT void operator()(std::int64_t at) const {
    keys[at] = static_cast<Index>((values[order != nullptr ? order[at] : at] - least) >> shift & mask);
  }
};

/// One level of a reduction tree whose shape depends on the count alone.
template <class Value>
struct Fold {
  enum class Kind { sum, min, max };
  const Value* from;
  std::int64_t count;
  Value* to;
  std::int64_t fan;  ///< Each output takes this many inputs in a row. A device may combine them in an order of its own.
  Kind kind;

  PDSL_ELEMENT void operator()(std::int64_t output) const {
    const std::int64_t first = output * fan;
    const std::int64_t end = lesser(count, first + fan);
    Value total = from[first];
    for (std::int64_t at = first + 1; at < end; ++at) total = combine(total, from[at]);
    to[output] = total;
  }

  /// A minimum or a maximum keeps a NaN.
  PDSL_ELEMENT Value combine(Value total, Value value) const {
    if (kind == Kind::sum) return add(total, value);
    const bool wins = kind == Kind::min ? value < total : value > total;
    return wins || is_nan(value) ? value : total;
  }
  static PDSL_ELEMENT double add(double x, double y) { return x + y; }
  static PDSL_ELEMENT std::int64_t add(std::int64_t x, std::int64_t y) {
    return static_cast<std::int64_t>(static_cast<Word>(x) + static_cast<Word>(y));
  }
  static PDSL_ELEMENT bool is_nan(double x) { return x != x; }  // NOLINT(misc-redundant-expression)
  static PDSL_ELEMENT bool is_nan(std::int64_t /*x*/) { return false; }
};

/// Adds up the copies of some bins, and clears them.
struct CollectBins {
  abi::Tallies tallies;
  Word* to;

  PDSL_ELEMENT void operator()(std::int64_t bin) const {
    Word total = 0;
    for (std::int64_t copy = 0; copy < tallies.copies; ++copy) {
      total += tallies.bins[copy * tallies.pitch + bin];
      tallies.bins[copy * tallies.pitch + bin] = 0;
    }
    to[bin] = total;
  }
};

}  // namespace pdsl::runtime
