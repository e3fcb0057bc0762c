#pragma once

#include "compiler/emit/lines.hpp"
#include "compiler/ir/optimise.hpp"
#include "compiler/plan/plan.hpp"

namespace pdsl::emit {

/// A file of ours that is pasted into a module.
struct PreludeFile {
  std::string path;
  std::string path_for_32_bits = {};  ///< In mixed precision this follows it.
  std::vector<ir::Op> only_for = {};  ///< With these, a module gets the file only if it has one of them.
};

/// How the source for one target is written.
struct Dialect {
  Lines opening;                     ///< These lines come before everything else.
  std::vector<PreludeFile> prelude;  ///< Each comes after those that it includes.
  /// Prints a kernel as a function of this name.
  Lines (*print_kernel)(const std::string& name, const plan::Plan& plan, const ir::Kernel& kernel);
  /// Prints the abi::Module that the runtime loads. The description comes as a string literal, and `records` names
  /// their layout.
  std::string (*print_exports)(const Lines& kernel_names, const std::string& description, const char* records);
  ir::Tradeoffs tradeoffs = {};
};

Dialect cpu_dialect();
/// Takes the macro that tells the prelude which vendor this is.
Dialect gpu_dialect(const std::string& vendor_macro);

}  // namespace pdsl::emit
