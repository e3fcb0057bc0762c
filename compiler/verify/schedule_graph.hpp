#pragma once

#include "compiler/verify/program.hpp"

namespace pdsl::verify {

/// Writes a simulation's interaction graph, for Graphviz. For the simulation -1 the graph is empty.
std::string schedule_graph(const Program& program, int simulation);

}  // namespace pdsl::verify
