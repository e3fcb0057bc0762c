#pragma once
// How a checkpoint stores numbers, texts and lists. Every version does it this way, so it must never change.

#include <cstdint>
#include <cstring>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "runtime-core/ranks/ranks.hpp"

namespace pdsl::formats {

/// A list of words that has some for each particle or group, and so may be too long for one rank. It is stored like any
/// other list of numbers.
struct Bulk {
  abi::Words own = {};           ///< Each rank has its part to write. The parts follow one another.
  std::string_view stored = {};  ///< A list that has been read stays where it is, and each rank takes what it needs.

  std::size_t size() const { return stored.size() / sizeof(abi::Word); }
  abi::Words part(std::size_t first, std::size_t count) const {
    abi::Words words(count);
    if (count > 0) std::memcpy(words.data(), stored.data() + first * sizeof(abi::Word), count * sizeof(abi::Word));
    return words;
  }
};

/// Goes through the fields in their order, to write or to read them. Numbers have 8 bytes, and a list follows its
/// length.
template <bool reads>
class Archive {
 public:
  std::string written;
  std::string_view unread;
  bool is_damaged = false;

  /// The words of a Bulk are not in `written`, but belong at a place in it.
  struct Gap {
    std::size_t place;
    const abi::Words* own;
  };
  std::vector<Gap> gaps = {};
  std::size_t bytes_in_gaps = 0;
  runtime::Ranks* ranks = &runtime::Ranks::alone();

  template <class... Fields>
  void operator()(Fields&... fields) {
    (field(fields), ...);
  }

 private:
  void bytes(void* data, std::size_t size) {
    if (size == 0) return;
    if (!reads) return void(written.append(static_cast<const char*>(data), size));
    is_damaged = is_damaged || size > unread.size();
    if (is_damaged) return;
    std::memcpy(data, unread.data(), size);
    unread.remove_prefix(size);
  }

  template <class List>
  void length(List& list, std::size_t least_bytes_each) {
    std::uint64_t size = list.size();
    field(size);
    is_damaged = is_damaged || (reads && size > unread.size() / least_bytes_each);
    list.resize(is_damaged ? 0 : size);
  }

  template <class Number>
  requires std::is_arithmetic_v<Number>
  void field(Number& number) { bytes(&number, sizeof number); }

  void field(std::string& text) {
    length(text, 1);
    bytes(text.data(), text.size());
  }

  template <class Element>
  void field(std::vector<Element>& list) {
    length(list, 8);
    if constexpr (std::is_arithmetic_v<Element>) {
      bytes(list.data(), list.size() * sizeof(Element));
    } else {
      for (Element& element : list) field(element);
    }
  }

  void field(Bulk& list) {
    std::uint64_t size = reads ? 0 : ranks->sum(std::ssize(list.own));
    field(size);
    if (!reads) {
      gaps.push_back({written.size(), &list.own});
      bytes_in_gaps += size * sizeof(abi::Word);
      return;
    }
    is_damaged = is_damaged || size > unread.size() / sizeof(abi::Word);
    list.stored = unread.substr(0, is_damaged ? 0 : size * sizeof(abi::Word));
    unread.remove_prefix(list.stored.size());
  }

  void field(std::vector<bool>& flags) {
    std::vector<std::uint64_t> numbers(flags.begin(), flags.end());
    field(numbers);
    flags.assign(numbers.begin(), numbers.end());
  }

  /// An optional value is stored as a list of one or none.
  template <class Value>
  void field(std::optional<Value>& value) {
    std::vector<Value> list;
    if (value) list.push_back(*value);
    field(list);
    if (!list.empty()) value = list.front();
  }

  /// A map is stored as a list of pairs.
  template <class Value>
  void field(std::map<std::string, Value>& map) {
    std::vector<std::pair<std::string, Value>> list(map.begin(), map.end());
    field(list);
    map = {list.begin(), list.end()};
  }

  template <class Value>
  void field(std::pair<std::string, Value>& one) {
    (*this)(one.first, one.second);
  }

  /// A struct has a function `pass_fields` beside it, which gives its fields to an archive.
  template <class Struct>
  requires requires(Archive& archive, Struct& one) { pass_fields(archive, one); }
  void field(Struct& one) { pass_fields(*this, one); }
};

}  // namespace pdsl::formats
