#include "compiler/verify/waits.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

namespace pdsl::verify {
namespace {

std::string party_name(const Program& program, int party) { return "`" + program.types[party].name + "`"; }

bool report_absence(const Program& program, const Waits& waits, const std::string& when,
                    syntax::Diagnostics& diagnostics) {
  std::map<int, std::map<int, std::vector<Span>>> visits;  // The keys are a barrier and then a party.
  for (int party = 0; party < std::ssize(waits); ++party) {
    for (const Arrival& arrival : waits[party]) visits[arrival.barrier][party].push_back(arrival.span);
  }
  const int errors_before = diagnostics.error_count();
  for (auto& [index, by_party] : visits) {
    const Barrier& barrier = program.barriers[index];
    const auto times = [&, &by_party = by_party](int party) { return by_party[party].size(); };
    const int least = std::ranges::min(barrier.parties, {}, times);
    const int most = std::ranges::max(barrier.parties, {}, times);
    if (times(least) == times(most)) continue;
    diagnostics
        .error(by_party[most][times(least)],
               fmt::format("in {}, {} waits at {}, but {} does not come{}", when, party_name(program, most),
                           barrier.name, party_name(program, least), times(least) > 0 ? " this often" : ""))
        .help("every type of an interaction must update it in the same steps");
  }
  return diagnostics.error_count() > errors_before;
}

/// The interaction graph: a node for the kth time of each barrier, and an edge for each type's way to its next one.
class Graph {
 public:
  struct Edge {
    int to;
    int party;
    Arrival from_arrival;
    Arrival to_arrival;
  };

  explicit Graph(const Waits& waits) {
    std::map<std::pair<int, int>, int> nodes;
    for (int party = 0; party < std::ssize(waits); ++party) {
      std::map<int, int> times;
      int previous = -1;
      for (std::size_t at = 0; at < waits[party].size(); ++at) {
        const int barrier = waits[party][at].barrier;
        const int node = nodes.emplace(std::pair(barrier, times[barrier]++), nodes.size()).first->second;
        edges_.resize(nodes.size());
        if (previous >= 0) edges_[previous].push_back({node, party, waits[party][at - 1], waits[party][at]});
        previous = node;
      }
    }
    index_.assign(edges_.size(), -1);
    low_ = component_ = index_;
  }

  /// Gives one cycle. The graph must have one.
  std::vector<Edge> cycle() {
    for (int node = 0; node < std::ssize(edges_); ++node) {
      if (index_[node] < 0) tarjan(node);
    }
    // Within a component of several nodes every node has an edge that stays inside, so a walk must come round.
    const auto inner_edge = [&](int node) {
      return std::ranges::find(edges_[node], component_[node], [&](const Edge& edge) { return component_[edge.to]; });
    };
    int node = 0;
    while (inner_edge(node) == edges_[node].end()) ++node;
    std::vector<int> visited;
    std::vector<Edge> path;
    while (std::ranges::count(visited, node) == 0) {
      visited.push_back(node);
      path.push_back(*inner_edge(node));
      node = path.back().to;
    }
    path.erase(path.begin(), path.begin() + (std::ranges::find(visited, node) - visited.begin()));
    return path;
  }

 private:
  /// Tarjan's strongly connected components, with a stack of its own since a step can be long.
  void tarjan(int root) {
    std::vector<std::pair<int, std::size_t>> calls = {{root, 0}};
    while (!calls.empty()) {
      const auto [node, next] = calls.back();
      if (next == 0) {
        index_[node] = low_[node] = counter_++;
        open_.push_back(node);
      }
      if (next < edges_[node].size()) {
        ++calls.back().second;
        if (index_[edges_[node][next].to] < 0) calls.emplace_back(edges_[node][next].to, 0);
        continue;
      }
      for (const Edge& edge : edges_[node]) {
        if (component_[edge.to] < 0) low_[node] = std::min(low_[node], low_[edge.to]);
      }
      for (; low_[node] == index_[node] && component_[node] < 0; open_.pop_back()) component_[open_.back()] = node;
      calls.pop_back();
    }
  }

  std::vector<std::vector<Edge>> edges_;
  std::vector<int> index_, low_, component_, open_;
  int counter_ = 0;
};

}  // namespace

void add_waits(const Program& program, const Filter& filter, Waits& waits) {
  if (filter.barrier >= 0) {
    for (int party = 0; party < std::ssize(program.types); ++party) {
      waits[party].push_back({filter.barrier, filter.span});
    }
    return;
  }
  for (const Segment& segment : filter.segments) {
    for (const Arrival& arrival : segment.arrivals) {
      if (program.barriers[arrival.barrier].parties.size() > 1) waits[filter.type].push_back(arrival);
    }
  }
}

void resolve(const Program& program, Waits& waits) {
  std::vector<std::size_t> passed(waits.size());
  const auto next = [&](int party) {
    return passed[party] < waits[party].size() ? waits[party][passed[party]].barrier : -1;
  };
  for (bool moved = true; moved;) {
    moved = false;
    for (int party = 0; party < std::ssize(waits); ++party) {
      const int barrier = next(party);
      if (barrier < 0) continue;
      std::vector<int> parties = program.barriers[barrier].parties;
      std::erase(parties, std::ssize(waits));  // The party of the `global` filters waits for nothing else.
      if (!std::ranges::all_of(parties, [&](int other) { return next(other) == barrier; })) continue;
      for (const int other : parties) ++passed[other];
      moved = true;
    }
  }
  for (std::size_t party = 0; party < waits.size(); ++party) {
    waits[party].erase(waits[party].begin(), waits[party].begin() + static_cast<std::ptrdiff_t>(passed[party]));
  }
}

void explain(const Program& program, const Waits& waits, const std::string& when, syntax::Diagnostics& diagnostics) {
  if (report_absence(program, waits, when, diagnostics)) return;
  const std::vector<Graph::Edge> cycle = Graph(waits).cycle();
  const auto name = [&](const Arrival& arrival) { return program.barriers[arrival.barrier].name; };
  std::string names = name(cycle.front().from_arrival);
  for (const Graph::Edge& edge : cycle) names += " before " + name(edge.to_arrival);
  syntax::Diagnostic& error =
      diagnostics.error(cycle.front().from_arrival.span, fmt::format("deadlock in {}: the types need {}", when, names));
  for (const Graph::Edge& edge : cycle) {
    error.note(edge.from_arrival.span, fmt::format("{} waits here", party_name(program, edge.party)))
        .note(edge.to_arrival.span, "and so never gets here");
  }
  error.help("put the updates in the same order for every type");
}

}  // namespace pdsl::verify
