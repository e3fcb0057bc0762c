#pragma once
// An expression that gives a constant of a group from its members, such as a bond's length at the start. It is worked
// out once for each group, so the host interprets it, and nothing is compiled.

#include <variant>

#include "compiler/ir/known_values.hpp"
#include "compiler/lower/lower.hpp"

namespace pdsl::lower {

struct GroupFormula {
  /// One word that the formula reads.
  struct Input {
    enum class Kind { quantity, id, separation, variable };
    Kind kind;
    int index;  ///< This is a member, or a place among the variables.
    int other;  ///< A separation runs to this member.
    std::string quantity;
    int component;
  };

  std::vector<Input> inputs = {};  ///< These are the kernel's parameters.
  ir::Kernel kernel = {};
  std::map<ir::Value, abi::Site> faults = {};  ///< The keys are checks.

  /// Takes a word for each input. `group` names the group in a message. Throws LocatedError.
  abi::Words evaluate(const abi::Words& words, const std::function<std::string()>& group) const;
};

/// Gives the formula, or the index of a global that it needs and that has no value. Throws LocatedError.
std::variant<GroupFormula, int> make_group_formula(const verify::Program& source, const Constants& known,
                                                   const verify::Node& node, const std::vector<int>& variables);

}  // namespace pdsl::lower
