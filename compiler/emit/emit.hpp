#pragma once

#include <string>

#include "compiler/ir/program.hpp"

namespace pdsl::emit {

enum class Target { cpu, cuda, hip };

/// One self-contained source file for a module.
std::string source(const ir::Program& program, Target target);

/// The IR of every kernel.
std::string ir_text(const ir::Program& program);

/// A simulation's interaction graph, for Graphviz.
std::string schedule_graph(const verify::Program& program, int simulation);

}  // namespace pdsl::emit
