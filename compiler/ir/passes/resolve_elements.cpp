// An array that is indexed at run time is resolved by what its elements have turned out to be, whatever functions and
// variables it went through.

#include <fmt/format.h>

#include <algorithm>

#include "compiler/common/limits.hpp"
#include "compiler/ir/passes/passes.hpp"
#include "compiler/ir/tabulation.hpp"

namespace pdsl::ir {
namespace {

/// An index as scale * root + shift.
struct LinearIndex {
  Value root;
  std::int64_t scale = 1;
  std::int64_t shift = 0;
};

LinearIndex as_linear(const Builder& b, Value index) {
  constexpr std::int64_t largest = 1 << 20;  // Nothing overflows while all the numbers are below this.
  LinearIndex line{index};
  for (;;) {
    const Instruction& one = b.at(line.root);
    LinearIndex inner = line;
    if (one.op == Op::negate) inner = {one.args[0], -line.scale, line.shift};
    for (int side = 0; side < 2 && (one.op == Op::add || one.op == Op::multiply); ++side) {
      const std::int64_t number = abi::integer(b.bits_of(one.args[side]).value_or(0));
      if (number == 0 || number > largest || number < -largest) continue;
      inner = one.op == Op::add ? LinearIndex{one.args[1 - side], line.scale, line.shift + line.scale * number}
                                : LinearIndex{one.args[1 - side], line.scale * number, line.shift};
    }
    if (inner.root == line.root || std::abs(inner.scale) > largest || std::abs(inner.shift) > largest) return line;
    line = inner;
  }
}

std::int64_t quotient_down(std::int64_t top, std::int64_t bottom) {
  return top / bottom - (top % bottom != 0 && (top < 0) != (bottom < 0) ? 1 : 0);
}

/// Gives the roots for which the index is in range.
IndexRange roots_within(const LinearIndex& line, std::int64_t length) {
  std::int64_t low = -line.shift;
  std::int64_t high = length - 1 - line.shift;
  if (line.scale < 0) std::swap(low, high);
  const std::int64_t first = -quotient_down(-low, line.scale);
  return {first, std::max<std::int64_t>(quotient_down(high, line.scale) - first + 1, 0)};
}

class ElementResolver {
 public:
  ElementResolver(Builder& b, const Instruction& element) : b_(b), type_(element.type), array_(element.args[0]) {
    for (std::size_t at = 1; at < element.args.size(); at += 2) {
      dimensions_.push_back({element.args[at], abi::integer(b.bits_of(element.args[at + 1]).value())});
    }
  }

  Value run() {
    const std::optional<abi::Words> words = of_each_element(Op::constant, &Literal::bits);
    if (words && type_ == MachineType::i64 && has_even_steps(*words)) {
      return b_.plus(b_.times(offset(), b_.constant(type_, step_of(*words))), b_.constant(type_, words->front()));
    }
    if (words) return tabulated(*words);
    const std::optional<abi::Words> slots = of_each_element(Op::global, &GlobalSlot::slot);
    if (slots && has_even_steps(*slots) && abi::integer(step_of(*slots)) > 0) {
      const TableSlots range{static_cast<int>(slots->front()), static_cast<int>(slots->back() - slots->front()) + 1};
      return b_.table(type_, range, b_.times(offset(), b_.constant(MachineType::i64, step_of(*slots))));
    }
    return chain_of_choices();
  }

 private:
  struct Dimension {
    Value index;
    std::int64_t length;
  };

  /// Gives an attribute of each element, if all of them are of one operation.
  template <class Attribute, class Number>
  std::optional<abi::Words> of_each_element(Op op, Number Attribute::*member) const {
    abi::Words numbers;
    for (const Value element : b_.at(array_).args) {
      if (b_.at(element).op != op) return std::nullopt;
      numbers.push_back(b_.at(element).get<Attribute>().*member);
    }
    return numbers;
  }

  static abi::Word step_of(const abi::Words& numbers) { return numbers.size() < 2 ? 0 : numbers[1] - numbers[0]; }
  static bool has_even_steps(const abi::Words& numbers) {
    const auto is_uneven = [&](abi::Word one, abi::Word next) { return next - one != step_of(numbers); };
    return std::ranges::adjacent_find(numbers, is_uneven) == numbers.end();
  }

  Value offset() {
    Value sum = b_.integer(0);
    for (const auto [index, length] : dimensions_) sum = b_.plus(b_.times(sum, b_.integer(length)), index);
    return sum;
  }

  /// The list is written afresh as a function of the indices' roots, in their order. So T[4 * i + 1] shares its index
  /// with T[4 * i], and T[i][j] is the same as T[j][i] if T is symmetric.
  Value tabulated(const abi::Words& words) {
    std::vector<LinearIndex> lines;
    Domain domain;
    for (const auto [index, length] : dimensions_) {
      lines.push_back(as_linear(b_, index));
      if (!b_.bits_of(index)) domain.restrict(lines.back().root, roots_within(lines.back(), length));
    }
    abi::Words values;
    domain.for_each([&](const Domain::Point& roots) {
      std::int64_t place = 0;
      for (std::size_t at = 0; at < lines.size(); ++at) {
        const auto [index, length] = dimensions_[at];
        const auto [root, scale, shift] = lines[at];
        const std::int64_t number =
            b_.bits_of(index) ? abi::integer(*b_.bits_of(index)) : scale * roots.at(root) + shift;
        place = place * length + std::clamp<std::int64_t>(number, 0, length - 1);
      }
      values.push_back(words[place]);
    });
    return domain.look_up(b_, type_, std::move(values));
  }

  Value chain_of_choices() {
    const Values elements = b_.at(array_).args;
    if (b_.kernel().size() + std::ssize(elements) > limits::expansion) {
      throw LocatedError(fmt::format("{}: error: indexing the arrays here takes more than {} operations\n",
                                     b_.kernel().origins.front(), limits::expansion));
    }
    const Value place = offset();
    Value result = elements[0];
    for (int at = 1; at < std::ssize(elements); ++at) {
      result = b_.select(b_.equal(place, b_.integer(at)), elements[at], result);
    }
    return result;
  }

  Builder& b_;
  MachineType type_;
  Value array_;
  std::vector<Dimension> dimensions_;
};

}  // namespace

void resolve_elements(Kernel& kernel) {
  if (!has_operation(kernel, Op::element)) return;
  rewrite(kernel, [](Builder& b, const Instruction& one, Value /*old*/) {
    return one.op == Op::element ? ElementResolver(b, one).run() : b.add(one);
  });
  fold_constants(kernel);
}

}  // namespace pdsl::ir
