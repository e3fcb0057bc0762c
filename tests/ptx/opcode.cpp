#include "tests/ptx/opcode.hpp"

namespace pdsl::ptx {

std::optional<Type> type_named(std::string_view word) {
  if (word == "pred") return Type{'p', 1};
  if (word.empty() || std::string_view("bsuf").find(word[0]) == std::string_view::npos) return std::nullopt;
  for (const int bits : {8, 16, 32, 64}) {
    const bool is_half = word[0] == 'f' && bits < 32;
    if (word.substr(1) == std::to_string(bits) && !is_half) return Type{word[0], bits};
  }
  return std::nullopt;
}

Opcode::Opcode(std::string_view text) : name(text.substr(0, text.find('.'))) {
  for (text.remove_prefix(name.size()); !text.empty();) {
    const std::string_view part = text.substr(1, text.find('.', 1) - 1);
    if (const std::optional<Type> one = type_named(part)) {
      types.push_back(*one);
    } else {
      modifiers.push_back(part);
    }
    text.remove_prefix(1 + part.size());
  }
}

}  // namespace pdsl::ptx
