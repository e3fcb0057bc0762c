#pragma once
// What depends only on a few whole numbers, such as the types of two particles, can be worked out for all of them at
// compile time, and then be looked up.

#include "compiler/ir/builder.hpp"

namespace pdsl::ir {

/// The whole numbers that a value depends on, each with the range in which the value counts.
class Domain {
 public:
  using Point = std::map<Value, std::int64_t>;

  void restrict(Value index, IndexRange range);
  void restrict(const Domain& other);
  /// Counts the points. The count stops growing once it is huge.
  std::int64_t size() const;
  std::size_t index_count() const { return ranges_.size(); }
  /// Goes through the points in row-major order.
  void for_each(const std::function<void(const Point&)>& visit) const;
  /// Gives the value that has these words at the points.
  Value look_up(Builder& b, MachineType type, abi::Words words) const;

 private:
  std::map<Value, IndexRange> ranges_;
};

/// Follows the values of a kernel that is being built which are functions of `tabulated` ones and of constants alone.
class Tabulator {
 public:
  /// Gives null if the value is no such function, or has too many points.
  const Domain* domain_of(const Builder& b, Value value);
  /// Gives the words at the points of a value that has a domain.
  abi::Words words_of(const Builder& b, Value value);

 private:
  std::optional<Domain> find_domain(const Builder& b, const Instruction& one) const;

  std::vector<std::optional<Domain>> domains_;
};

}  // namespace pdsl::ir
