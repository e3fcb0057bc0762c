#pragma once

#include <exception>
#include <span>
#include <string>

#include "runtime-core/abi/values.hpp"

namespace pdsl::runtime {

/// What a rank tells the others of a failure.
struct Report {
  /// Where ranks fail in different ways, the earliest kind here is the likeliest cause.
  enum class Kind { fault, located, user, internal, memory, failure, foreign, has_left, none };

  Kind kind = Kind::none;
  std::string message = {};

  static Report of(const std::exception_ptr& exception, int rank);
  static Report from_words(std::span<const abi::Word> words);
  abi::Words to_words() const;
  std::exception_ptr to_exception() const;

  /// Numbers in the messages compare by their values. So the earliest line, step or id comes first, as on one rank.
  bool comes_before(const Report& other) const;
};

}  // namespace pdsl::runtime
