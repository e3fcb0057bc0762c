#pragma once
// What the names of a PTX text stand for, and how its variables are declared.

#include <unordered_map>

#include "tests/ptx/tokens.hpp"

namespace pdsl::ptx {

/// A register, or a variable's address as a constant.
struct Symbol {
  Operand operand;
  Space space = Space::generic;
  Slot slot = {};
};

/// A variable as the text declares it, such as `.shared .align 8 .b8 tile[8192]`.
struct Declaration {
  std::string name;
  std::uint64_t alignment = 1;
  std::uint64_t element_bytes = 1;
  std::uint64_t bytes = 0;

  /// Reads all that follows the name of the space.
  static Declaration read(Tokens& tokens);
  /// Puts it at the end of a space that has `size` bytes so far.
  Slot place_in(std::uint64_t& size) const;
};

/// Nested scopes of names, and the program's constants.
class Names {
 public:
  explicit Names(Program& program);

  void open_scope() { scopes_.emplace_back(); }
  void close_scope() { scopes_.pop_back(); }

  Operand constant(std::uint64_t bits);
  void add_register(const std::string& name, int index) { scopes_.back()[name] = {{index}}; }
  void add_variable(const std::string& name, Space space, Slot slot);
  const Symbol& find(std::string_view name) const;

 private:
  Program& program_;
  std::unordered_map<std::uint64_t, int> constants_;
  std::vector<std::unordered_map<std::string, Symbol>> scopes_;
};

}  // namespace pdsl::ptx
