#include "tests/ptx/ranks.hpp"

#include <set>

namespace pdsl::ptx {
namespace {

struct Node {
  std::vector<int> successors;
  std::vector<int> predecessors;
  int loop_depth = 0;
  int unranked_predecessors = 0;
};

std::vector<Node> flow_graph(const std::vector<Instruction>& code, int first) {
  std::vector<Node> nodes(code.size() - first);
  for (int at = 0; at < std::ssize(nodes); ++at) {
    const Instruction& one = code[first + at];
    const bool leaves = one.flow == Flow::branch || one.flow == Flow::exit || one.flow == Flow::return_from_call;
    if (!leaves || one.guard) nodes[at].successors.push_back(at + 1);
    if (one.flow == Flow::branch) nodes[at].successors.push_back(one.target - first);
  }
  return nodes;
}

/// Takes the jumps that close loops out of the graph, and fills in the predecessors. Gives each loop's start its jumps.
std::map<int, std::vector<int>> open_loops(std::vector<Node>& nodes) {
  enum class Mark { unseen, on_path, done };
  std::vector<Mark> marks(nodes.size(), Mark::unseen);
  std::map<int, std::vector<int>> loops;
  std::vector<std::pair<int, std::size_t>> path = {{0, 0}};
  while (!path.empty()) {
    auto& [at, followed] = path.back();
    std::vector<int>& successors = nodes[at].successors;
    marks[at] = followed < successors.size() ? Mark::on_path : Mark::done;
    if (marks[at] == Mark::done) {
      path.pop_back();
    } else if (const int next = successors[followed]; marks[next] == Mark::on_path) {
      loops[next].push_back(at);
      successors.erase(successors.begin() + static_cast<int>(followed));
    } else {
      ++followed;
      nodes[next].predecessors.push_back(at);
      ++nodes[next].unranked_predecessors;
      if (marks[next] == Mark::unseen) path.emplace_back(next, 0);
    }
  }
  return loops;
}

void deepen_loop(std::vector<Node>& nodes, int start, std::vector<int> waiting) {
  std::set<int> inside = {start};
  while (!waiting.empty()) {
    const int at = waiting.back();
    waiting.pop_back();
    if (inside.insert(at).second) {
      waiting.insert(waiting.end(), nodes[at].predecessors.begin(), nodes[at].predecessors.end());
    }
  }
  for (const int at : inside) ++nodes[at].loop_depth;
}

}  // namespace

void rank_instructions(std::vector<Instruction>& code, int first) {
  std::vector<Node> nodes = flow_graph(code, first);
  for (const auto& [start, jumps] : open_loops(nodes)) deepen_loop(nodes, start, jumps);

  // Of the instructions whose predecessors all have a rank, the one in the most loops is next.
  int rank = first;
  for (std::set<std::pair<int, int>> ready = {{0, 0}}; !ready.empty();) {
    const int at = ready.extract(ready.begin()).value().second;
    code[first + at].rank = rank++;
    for (const int next : nodes[at].successors) {
      if (--nodes[next].unranked_predecessors == 0) ready.emplace(-nodes[next].loop_depth, next);
    }
  }
}

}  // namespace pdsl::ptx
