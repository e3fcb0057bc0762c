#include "compiler/verify/schedule_graph.hpp"

#include <fmt/format.h>

#include <map>

namespace pdsl::verify {
namespace {

/// Draws one path from start to end for each type, through its barriers in all of the blocks.
std::string graph(const Program& program, const Simulation& simulation, bool of_init) {
  const std::string prefix = of_init ? "init" : "step";
  std::string text = fmt::format(
      "  subgraph cluster_{0} {{\n    label=\"{0}\";\n    {0}_start [label=\"start\"];\n    {0}_end [label=\"end\"];\n",
      prefix);
  for (int type = 0; type < std::ssize(program.particle_types()); ++type) {
    std::string last = prefix + "_start";
    std::map<int, int> times;
    const auto go_to = [&](const std::string& node, const std::string& when) {
      text += fmt::format("    {} -> {} [label=\"{}{}\", colorscheme=dark28, color={}];\n", last, node,
                          program.types[type].name, when, type % 8 + 1);
      last = node;
    };
    const auto meet = [&](int barrier, const StepBlock& block) {
      const std::string node = fmt::format("{}_{}_{}", prefix, barrier, times[barrier]++);
      std::string label = program.barriers[barrier].name;
      std::erase(label, '`');
      text += fmt::format("    {} [label=\"{}\", shape=box];\n", node, label);
      const abi::Range& range = block.range;
      go_to(node, range == abi::Range{}
                      ? ""
                      : fmt::format("\\nstep {}..{},{}", range.first,
                                    range.end == abi::Range::endless ? "" : std::to_string(range.end), range.stride));
    };
    for (const StepBlock& block : simulation.blocks) {
      for (const Filter& filter : block.filters) {
        if (block.is_init != of_init) continue;
        if (filter.barrier >= 0) meet(filter.barrier, block);
        for (const Segment& segment : filter.segments) {
          for (const Arrival& arrival : segment.arrivals) {
            if (filter.type == type) meet(arrival.barrier, block);
          }
        }
      }
    }
    go_to(prefix + "_end", "");
  }
  return text + "  }\n";
}

}  // namespace

std::string schedule_graph(const Program& program, int simulation) {
  std::string text = "digraph schedule {\n  rankdir=LR;\n";
  if (simulation >= 0) {
    const Simulation& chosen = program.simulations[simulation];
    if (std::ranges::any_of(chosen.blocks, &StepBlock::is_init)) text += graph(program, chosen, true);
    text += graph(program, chosen, false);
  }
  return text + "}\n";
}

}  // namespace pdsl::verify
