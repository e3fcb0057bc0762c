#pragma once
// What a module defines before its kernels: the lists that were known at compile time, and a function for each loop
// that stays a loop. Each is named after its content, so that kernels share it.

#include "compiler/plan/plan.hpp"

namespace pdsl::emit {

std::string name_of(const ir::KnownColumns& known);
std::string name_of(const ir::Repetition& loop);

struct Definitions {
  std::string data;
  std::string functions;
};

Definitions definitions_of(const plan::Plan& plan);

}  // namespace pdsl::emit
