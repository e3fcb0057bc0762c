#pragma once

#include <algorithm>
#include <cctype>
#include <string_view>

#include "tests/ptx/program.hpp"

namespace pdsl::ptx {

/// PTX as words and marks. A word keeps its dots, so `ld.global.f64` is one, and so is `%tid.x`.
class Tokens {
 public:
  explicit Tokens(std::string_view text) : rest_(text) { advance(); }

  /// This is empty at the end.
  std::string_view next() const { return next_; }
  int line() const { return line_; }

  std::string_view take() {
    if (next_.empty()) throw Fault("the PTX ends too soon");
    const std::string_view taken = next_;
    advance();
    return taken;
  }
  bool take_if(std::string_view token) { return next_ == token && !take().empty(); }
  void expect(std::string_view token) {
    if (!take_if(token)) throw Fault("`" + std::string(token) + "` was expected before `" + std::string(next_) + "`");
  }
  void skip_past(std::string_view token) {
    while (take() != token) {
    }
  }

  /// Takes an integer, or the bits of a real number such as 0d3FF0000000000000.
  std::uint64_t take_number() {
    if (take_if("-")) return -take_number();
    const std::string word(take());
    const bool is_real =
        word.size() > 2 && word[0] == '0' && std::string_view("dDfF").find(word[1]) != std::string_view::npos;
    return is_real ? std::stoull(word.substr(2), nullptr, 16) : std::stoull(word, nullptr, 0);
  }
  bool is_at_number() const { return next_ == "-" || (!next_.empty() && std::isdigit(next_[0]) != 0); }

 private:
  static bool is_in_word(char letter) {
    return std::isalnum(letter) != 0 || std::string_view("_$%.").find(letter) != std::string_view::npos;
  }

  void drop(std::size_t length) {
    const std::string_view dropped = rest_.substr(0, length);
    line_ += static_cast<int>(std::ranges::count(dropped, '\n'));
    rest_.remove_prefix(dropped.size());
  }

  void advance() {
    drop(rest_.find_first_not_of(" \t\r\n"));
    while (rest_.starts_with("//") || rest_.starts_with("/*")) {
      drop(rest_[1] == '/' ? rest_.find('\n') : rest_.find("*/") + 2);
      drop(rest_.find_first_not_of(" \t\r\n"));
    }
    const std::size_t word = std::ranges::find_if_not(rest_, is_in_word) - rest_.begin();
    next_ = rest_.substr(0, std::max<std::size_t>(word, 1));
    rest_.remove_prefix(next_.size());
  }

  std::string_view rest_;
  std::string_view next_;
  int line_ = 1;
};

}  // namespace pdsl::ptx
