#pragma once

#include "compiler/plan/plan.hpp"

namespace pdsl::emit {

/// How the source speaks of one argument of a kernel.
struct ArgumentSpelling {
  std::string name;
  std::string type;
  std::string member;  ///< This is the member of abi::Argument that holds it.
};

ArgumentSpelling spell_argument(const plan::Plan& plan, const ir::Kernel& kernel, const abi::Binding& binding);
std::vector<ArgumentSpelling> spell_arguments(const plan::Plan& plan, const ir::Kernel& kernel);

}  // namespace pdsl::emit
