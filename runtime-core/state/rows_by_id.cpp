#include "runtime-core/state/rows_by_id.hpp"

#include <algorithm>

#include "runtime-core/abi/helpers.hpp"
#include "runtime-core/state/by_id.hpp"

namespace pdsl::runtime {
namespace {

template <class Value>
void keep_chosen(std::vector<Value>& values, const std::vector<bool>& is_chosen, std::size_t width) {
  if (is_chosen.empty()) return;
  std::size_t kept = 0;
  for (std::size_t at = 0; at < values.size(); ++at) {
    if (is_chosen[at / width]) values[kept++] = values[at];
  }
  values.resize(kept);
}

}  // namespace

void RowsById::add_all(int type) { of_type_[type].own_ids = own_ids(state_, type); }

void RowsById::add_where_scratch_holds(int type) {
  add_all(type);
  const abi::Words holds = read_own_by_id(state_, type, abi::scratch_column, 1);
  of_type_[type].is_chosen.assign(holds.begin(), holds.end());
  keep_chosen(of_type_[type].own_ids, of_type_[type].is_chosen, 1);
}

/// Sends the values of the chosen particles to the ranks that have their rows, and gives those that come.
abi::Words RowsById::hand_over(const OfType& chosen, abi::Words values, int components) const {
  if (!state_.ranks.are_several()) return values;
  std::vector<abi::Words> to_each;
  auto next = values.begin();
  for (const std::size_t count : chosen.counts) {
    const auto words = static_cast<std::ptrdiff_t>(count * components);
    to_each.emplace_back(next, next + words);
    next += words;
  }
  return concatenated(state_.ranks.swap_words(std::move(to_each)));
}

void RowsById::sort() {
  Ids ids;
  for (const OfType& chosen : of_type_) append(ids, chosen.own_ids);
  const KeyRanges ranges(state_.ranks, std::exchange(ids, {}));

  std::vector<int> types;
  std::vector<std::size_t> first_of_type;
  for (OfType& chosen : of_type_) {
    chosen.counts.resize(state_.ranks.count());
    for (const std::int64_t id : chosen.own_ids) ++chosen.counts[ranges.rank_of(id)];
    const abi::Words come = hand_over(chosen, {chosen.own_ids.begin(), chosen.own_ids.end()}, 1);
    chosen.own_ids = {};
    chosen.table_rows.resize(come.size());
    types.insert(types.end(), come.size(), static_cast<int>(first_of_type.size()));
    first_of_type.push_back(ids.size());
    ids.insert(ids.end(), come.begin(), come.end());
  }
  for (const std::size_t at : order_of(ids)) {
    of_type_[types[at]].table_rows[at - first_of_type[types[at]]] = ids_.size();
    ids_.push_back(ids[at]);
    types_.push_back(types[at]);
  }
}

void RowsById::copy(int type, abi::Column column, int components, std::span<Word> table, int stride) const {
  const OfType& chosen = of_type_[type];
  abi::Words values = read_own_by_id(state_, type, column, components);
  keep_chosen(values, chosen.is_chosen, components);
  values = hand_over(chosen, std::move(values), components);
  for (std::size_t at = 0; at < chosen.table_rows.size(); ++at) {
    std::copy_n(&values[at * components], components, &table[chosen.table_rows[at] * stride]);
  }
}

}  // namespace pdsl::runtime
