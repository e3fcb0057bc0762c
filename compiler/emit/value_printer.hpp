#pragma once
// Names a kernel's values, and prints each when it is first needed, so that few are held across a loop.

#include <optional>
#include <set>
#include <utility>

#include "compiler/emit/kernel_printer.hpp"
#include "compiler/ir/stages.hpp"

namespace pdsl::emit {

class ValuePrinter {
 public:
  /// What has been printed inside the loop at hand.
  struct Body {
    Lines lines;
    std::set<std::pair<int, int>> planes;  ///< That it has loaded: by member and plane.
    std::optional<ir::Stages> stages;      ///< If its rows go in batches.
  };

  ValuePrinter(const ir::Kernel& source, const abi::Description& module);

  /// Prints a value after all that it needs, each at its own level.
  void need(ir::Value root);
  /// Prints draws outside the loops that do not depend on one another, so that they overlap.
  void need_together(const ir::Values& draws);
  /// For a value that the caller has defined in the phase at hand.
  void mark_printed(ir::Value value);
  /// Whether this phase or an earlier one has defined a value outside its loops.
  bool is_defined(ir::Value value) const { return defined_in_[value] >= 0; }
  /// Starts another phase, unless the one at hand is empty.
  void end_phase();
  Lines& phase() { return text.phases.back(); }
  /// Lets a second pass over a loop's rows print its values again.
  void forget_loop(int loop);
  void do_in_loop(const std::string& statement);

  int level(ir::Value value) const { return level_[value]; }
  std::string variable(ir::Value value) const;
  /// How the line at hand refers to a value.
  std::string name(ir::Value value) const;
  std::string type_of(ir::Value value) const;
  std::string array(abi::Binding::Kind kind, int index) const;
  std::string array(const abi::Binding& binding) const { return array(binding.kind, binding.index); }
  /// The arguments from which a loop finds its rows.
  std::string list(const ir::Loop& loop) const;

  const ir::Kernel& kernel;
  const abi::Description& description;
  KernelText text;
  Body body;

 private:
  bool is_inline(ir::Value value) const;
  bool is_staged(ir::Value value) const { return body.stages && level_[value] >= 0; }
  const char* row() const { return body.stages ? "rows(turn, k)" : "row"; }
  std::string expression(ir::Value value) const;
  void print_value(ir::Value value);
  /// Sets up a draw's generator, and gives the counter that the draw starts from.
  std::string start_draw(ir::Value draw);
  void recall(ir::Value value);
  void define_in_loop(std::string_view type, std::string_view variable, std::string_view value);

  const std::vector<ir::Instruction>& code_ = kernel.code;
  std::vector<int> level_;
  std::vector<bool> printed_;    ///< Whether the line at hand can use it.
  std::vector<int> defined_in_;  ///< The phase that first had it, or -1.
  std::set<ir::Value> held_;
};

}  // namespace pdsl::emit
