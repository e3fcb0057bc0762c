#pragma once
// Small additions to the standard library, for vectors and variants.

#include <algorithm>
#include <variant>
#include <vector>

namespace pdsl {

template <class Things, class Thing>
bool contains(const Things& things, const Thing& thing) {
  return std::find(things.begin(), things.end(), thing) != things.end();
}

/// Gives the index of `thing`, which is appended if it is new.
template <class Thing>
int intern(std::vector<Thing>& things, const Thing& thing) {
  const auto found = std::find(things.begin(), things.end(), thing);
  if (found != things.end()) return static_cast<int>(found - things.begin());
  things.push_back(thing);
  return static_cast<int>(things.size()) - 1;
}

template <class Thing>
void append(std::vector<Thing>& things, const std::vector<Thing>& more) {
  things.insert(things.end(), more.begin(), more.end());
}

template <class Thing>
std::vector<Thing> concatenated(const std::vector<std::vector<Thing>>& parts) {
  std::size_t size = 0;
  for (const std::vector<Thing>& part : parts) size += part.size();
  std::vector<Thing> all;
  all.reserve(size);
  for (const std::vector<Thing>& part : parts) append(all, part);
  return all;
}

template <class Thing>
std::vector<Thing> sorted_and_distinct(std::vector<Thing> things) {
  std::sort(things.begin(), things.end());
  things.erase(std::unique(things.begin(), things.end()), things.end());
  return things;
}

template <class Alternative, class... Alternatives>
bool is(const std::variant<Alternatives...>& variant) {
  return std::holds_alternative<Alternative>(variant);
}

template <class... Cases>
struct Overloaded : Cases... {
  using Cases::operator()...;
};

/// Calls the case that takes what the variant holds. It does not compile unless every alternative has a case.
template <class Variant, class... Cases>
decltype(auto) match(Variant&& variant, Cases... cases) {
  return std::visit(Overloaded<Cases...>{cases...}, std::forward<Variant>(variant));
}

}  // namespace pdsl
