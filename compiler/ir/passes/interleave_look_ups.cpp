#include <algorithm>
#include <numeric>

#include "compiler/ir/passes/passes.hpp"
#include "compiler/ir/scopes.hpp"
#include "compiler/ir/tabulation.hpp"

namespace pdsl::ir {
namespace {

/// Look-ups with the same indices, of which one record serves all.
struct RecordPlan {
  std::vector<IndexRange> ranges;
  Values look_ups;
};

std::int64_t size_of(const std::vector<IndexRange>& ranges) {
  std::int64_t product = 1;
  for (const IndexRange& range : ranges) product *= range.count;
  return product;
}

std::vector<IndexRange> covering(std::vector<IndexRange> ranges, const std::vector<IndexRange>& others) {
  for (std::size_t at = 0; at < ranges.size(); ++at) {
    const std::int64_t first = std::min(ranges[at].first, others[at].first);
    const std::int64_t end = std::max(ranges[at].first + ranges[at].count, others[at].first + others[at].count);
    ranges[at] = {first, end - first};
  }
  return ranges;
}

/// Adds a look-up to the last record if that has room, and would not grow much. The ranges of T[i] and T[i + 1] differ.
void join(std::vector<RecordPlan>& records, Value look_up, const std::vector<IndexRange>& ranges) {
  if (!records.empty() && std::ssize(records.back().look_ups) < abi::plane_width) {
    const std::vector<IndexRange> both = covering(records.back().ranges, ranges);
    if (size_of(both) <= 2 * std::min(size_of(ranges), size_of(records.back().ranges))) {
      records.back().ranges = both;
      return records.back().look_ups.push_back(look_up);
    }
  }
  records.push_back({ranges, {look_up}});
}

SharedWords spread_over(const std::vector<IndexRange>& ranges, const Tabulation& known) {
  if (ranges == known.ranges) return known.words;
  Domain domain;
  for (int at = 0; at < std::ssize(ranges); ++at) domain.restrict(at, ranges[at]);
  abi::Words words;
  domain.for_each([&](const Domain::Point& point) {
    std::int64_t place = 0;
    for (const auto& [at, index] : point) {
      const auto [first, count] = known.ranges[at];
      place = place * count + std::clamp<std::int64_t>(index - first, 0, count - 1);
    }
    words.push_back((*known.words)[place]);
  });
  return SharedWords(std::move(words));
}

/// `order` lists the dimensions, the outermost first.
SharedWords transposed(const SharedWords& words, const std::vector<IndexRange>& ranges, const std::vector<int>& order) {
  Domain domain;
  for (int at = 0; at < std::ssize(order); ++at) domain.restrict(at, {0, ranges[order[at]].count});
  abi::Words result;
  domain.for_each([&](const Domain::Point& point) {
    std::int64_t place = 0;
    for (int at = 0; at < std::ssize(order); ++at) {
      place = place * ranges[at].count + point.at(static_cast<int>(std::ranges::find(order, at) - order.begin()));
    }
    result.push_back((*words)[place]);
  });
  return SharedWords(std::move(result));
}

/// Puts the indices that are known before a loop first. The particle's own row is then found once, and a pair adds only
/// its neighbour's index to that.
std::vector<int> outer_indices_first(const Scopes& scopes, const Values& indices) {
  std::vector<int> order(indices.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](int at) { return scopes.of(indices[at]).kind; });
  return order;
}

Value offset_in(Builder& b, const std::vector<IndexRange>& ranges, const std::vector<int>& order,
                const Values& indices) {
  std::int64_t stride = size_of(ranges);
  std::int64_t shift = 0;
  Values terms;
  for (const int at : order) {
    stride /= ranges[at].count;
    shift -= stride * ranges[at].first;
    terms.push_back(stride == 1 ? indices[at] : b.times(indices[at], b.integer(stride)));
  }
  Value sum = shift == 0 ? terms[0] : b.plus(terms[0], b.integer(shift));
  for (std::size_t at = 1; at < terms.size(); ++at) sum = b.plus(sum, terms[at]);
  return sum;
}

}  // namespace

void interleave_look_ups(Kernel& kernel) {
  if (!has_operation(kernel, Op::tabulated)) return;
  const std::vector<Instruction> old = kernel.code;
  const Scopes scopes(kernel);
  std::map<Values, std::vector<RecordPlan>> records_by_indices;
  for (Value at = 0; at < kernel.size(); ++at) {
    if (old[at].op == Op::tabulated) join(records_by_indices[old[at].args], at, old[at].get<Tabulation>().ranges);
  }
  rewrite(kernel, [&](Builder& b, const Instruction& one, Value at) {
    if (one.op != Op::tabulated) return b.add(one);
    const auto has_this = [&](const RecordPlan& plan) { return contains(plan.look_ups, at); };
    const auto& [ranges, look_ups] = *std::ranges::find_if(records_by_indices.at(old[at].args), has_this);
    const std::vector<int> order = outer_indices_first(scopes, old[at].args);
    KnownColumns known;
    for (const Value look_up : look_ups) {
      known.columns.push_back(transposed(spread_over(ranges, old[look_up].get<Tabulation>()), ranges, order));
    }
    const RecordShape shape{static_cast<int>(size_of(ranges)), static_cast<int>(look_ups.size())};
    const Value offset = b.add({Op::record_offset, MachineType::i64, {offset_in(b, ranges, order, one.args)}, shape});
    const Value record = b.add({Op::record, MachineType::f64, {offset}, known});
    return b.word(one.type, record, {static_cast<int>(std::ranges::find(look_ups, at) - look_ups.begin())});
  });
}

}  // namespace pdsl::ir
