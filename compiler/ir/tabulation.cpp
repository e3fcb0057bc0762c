#include "compiler/ir/tabulation.hpp"

#include <algorithm>
#include <set>

#include "compiler/ir/evaluate.hpp"

namespace pdsl::ir {
namespace {

constexpr std::int64_t most_points = 4096;  // This is enough for every pair of 64 types, and fills 32 KiB.

abi::Word word_at(const Instruction& tabulated, const Domain::Point& point) {
  const auto& [ranges, words] = tabulated.get<Tabulation>();
  std::int64_t place = 0;
  for (std::size_t at = 0; at < ranges.size(); ++at) {
    place = place * ranges[at].count + point.at(tabulated.args[at]) - ranges[at].first;
  }
  return (*words)[place];
}

}  // namespace

void Domain::restrict(Value index, IndexRange range) {
  IndexRange& kept = ranges_.emplace(index, range).first->second;
  const std::int64_t first = std::max(kept.first, range.first);
  const std::int64_t end = std::min(kept.first + kept.count, range.first + range.count);
  kept = {first, std::max<std::int64_t>(end - first, 0)};
}

void Domain::restrict(const Domain& other) {
  for (const auto& [index, range] : other.ranges_) restrict(index, range);
}

std::int64_t Domain::size() const {
  constexpr std::int64_t huge = std::int64_t{1} << 32;
  std::int64_t product = 1;
  for (const auto& [index, range] : ranges_) product = std::min(product * range.count, huge);
  return product;
}

void Domain::for_each(const std::function<void(const Point&)>& visit) const {
  Point point;
  for (std::int64_t place = 0, count = size(); place < count; ++place) {
    std::int64_t rest = place;
    for (auto one = ranges_.rbegin(); one != ranges_.rend(); ++one) {
      point[one->first] = one->second.first + rest % one->second.count;
      rest /= one->second.count;
    }
    visit(point);
  }
}

Value Domain::look_up(Builder& b, MachineType type, abi::Words words) const {
  if (words.empty()) return b.constant(type, 0);  // No index is in range, so a check fails wherever this counts.
  if (std::ranges::count(words, words[0]) == std::ssize(words)) return b.constant(type, words[0]);
  Tabulation known{{}, SharedWords(std::move(words))};
  Values indices;
  for (const auto& [index, range] : ranges_) {
    indices.push_back(index);
    known.ranges.push_back(range);
  }
  return b.add({Op::tabulated, type, indices, known});
}

/// The domain is where all the arguments count. That would be too little for an operation that may ignore one.
std::optional<Domain> Tabulator::find_domain(const Builder& b, const Instruction& one) const {
  Domain domain;
  if (one.op == Op::tabulated) {
    for (std::size_t at = 0; at < one.args.size(); ++at) {
      domain.restrict(one.args[at], one.get<Tabulation>().ranges[at]);
    }
  } else {
    if (one.op == Op::select || one.op == Op::both || one.op == Op::either) return std::nullopt;
    for (const Value arg : one.args) {
      if (!domains_[arg] && !b.bits_of(arg)) return std::nullopt;
      if (domains_[arg]) domain.restrict(*domains_[arg]);
    }
    if (domain.index_count() == 0 || !evaluate(one, b.at(one.args[0]).type, {})) return std::nullopt;
  }
  return domain.size() <= most_points ? std::optional(domain) : std::nullopt;
}

const Domain* Tabulator::domain_of(const Builder& b, Value value) {
  while (std::ssize(domains_) <= value) domains_.push_back(find_domain(b, b.at(static_cast<Value>(domains_.size()))));
  return domains_[value] ? &*domains_[value] : nullptr;
}

abi::Words Tabulator::words_of(const Builder& b, Value value) {
  std::set<Value> needed;
  for (Values open = {value}; !open.empty();) {
    const Value next = open.back();
    open.pop_back();
    if (needed.insert(next).second && b.at(next).op != Op::tabulated) append(open, b.at(next).args);
  }
  abi::Words words;
  std::map<Value, abi::Word> here;
  domain_of(b, value)->for_each([&](const Domain::Point& point) {
    for (const Value at : needed) {
      const Instruction& one = b.at(at);
      if (one.op == Op::tabulated || one.op == Op::constant) {
        here[at] = one.op == Op::constant ? one.get<Literal>().bits : word_at(one, point);
        continue;
      }
      abi::Words args;
      for (const Value arg : one.args) args.push_back(here[arg]);
      here[at] = evaluate(one, b.at(one.args[0]).type, args).value();
    }
    words.push_back(here[value]);
  });
  return words;
}

}  // namespace pdsl::ir
