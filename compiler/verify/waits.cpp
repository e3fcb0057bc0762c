#include "compiler/verify/waits.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

namespace pdsl::verify {
namespace {

std::string track_name(const Program& program, int track) { return "`" + program.types[track].name + "`"; }

bool report_absence(const Program& program, const Waits& waits, const std::string& when,
                    syntax::Diagnostics& diagnostics) {
  std::map<int, std::map<int, std::vector<Span>>> visits;  // by meeting and track
  for (int track = 0; track < std::ssize(waits); ++track) {
    for (const Arrival& arrival : waits[track]) visits[arrival.meeting][track].push_back(arrival.span);
  }
  const int errors_before = diagnostics.error_count();
  for (auto& [index, by_track] : visits) {
    const Meeting& meeting = program.meetings[index];
    const auto times = [&, &by_track = by_track](int track) { return by_track[track].size(); };
    const int least = std::ranges::min(meeting.tracks, {}, times);
    const int most = std::ranges::max(meeting.tracks, {}, times);
    if (times(least) == times(most)) continue;
    diagnostics
        .error(by_track[most][times(least)],
               fmt::format("in {}, {} waits at {}, but {} does not come{}", when, track_name(program, most),
                           meeting.name, track_name(program, least), times(least) > 0 ? " this often" : ""))
        .help("every type of an interaction must update it in the same steps");
  }
  return diagnostics.error_count() > errors_before;
}

/// The interaction graph: a node for the kth time of each meeting, and an edge for each type's way to its next one.
class Graph {
 public:
  struct Edge {
    int to;
    int track;
    Arrival from_arrival;
    Arrival to_arrival;
  };

  explicit Graph(const Waits& waits) {
    std::map<std::pair<int, int>, int> nodes;
    for (int track = 0; track < std::ssize(waits); ++track) {
      std::map<int, int> times;
      int previous = -1;
      for (std::size_t at = 0; at < waits[track].size(); ++at) {
        const int meeting = waits[track][at].meeting;
        const int node = nodes.emplace(std::pair(meeting, times[meeting]++), nodes.size()).first->second;
        edges_.resize(nodes.size());
        if (previous >= 0) edges_[previous].push_back({node, track, waits[track][at - 1], waits[track][at]});
        previous = node;
      }
    }
    index_.assign(edges_.size(), -1);
    low_ = component_ = index_;
  }

  /// One cycle. The graph must have one.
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
  if (filter.type < 0) {
    for (int track = 0; track < std::ssize(program.types); ++track) {
      waits[track].push_back({filter.meeting, filter.span});
    }
    return;
  }
  for (const Passage& passage : filter.passages) {
    for (const Arrival& arrival : passage.arrivals) {
      if (program.meetings[arrival.meeting].tracks.size() > 1) waits[filter.type].push_back(arrival);
    }
  }
}

void resolve(const Program& program, Waits& waits) {
  std::vector<std::size_t> passed(waits.size());
  const auto next = [&](int track) {
    return passed[track] < waits[track].size() ? waits[track][passed[track]].meeting : -1;
  };
  for (bool moved = true; moved;) {
    moved = false;
    for (int track = 0; track < std::ssize(waits); ++track) {
      const int meeting = next(track);
      if (meeting < 0) continue;
      std::vector<int> tracks = program.meetings[meeting].tracks;
      std::erase(tracks, std::ssize(waits));  // the track of `global` filters waits for nothing else
      if (!std::ranges::all_of(tracks, [&](int other) { return next(other) == meeting; })) continue;
      for (const int other : tracks) ++passed[other];
      moved = true;
    }
  }
  for (std::size_t track = 0; track < waits.size(); ++track) {
    waits[track].erase(waits[track].begin(), waits[track].begin() + static_cast<std::ptrdiff_t>(passed[track]));
  }
}

void explain(const Program& program, const Waits& waits, const std::string& when, syntax::Diagnostics& diagnostics) {
  if (report_absence(program, waits, when, diagnostics)) return;
  const std::vector<Graph::Edge> cycle = Graph(waits).cycle();
  const auto name = [&](const Arrival& arrival) { return program.meetings[arrival.meeting].name; };
  std::string names = name(cycle.front().from_arrival);
  for (const Graph::Edge& edge : cycle) names += " before " + name(edge.to_arrival);
  syntax::Diagnostic& error =
      diagnostics.error(cycle.front().from_arrival.span, fmt::format("deadlock in {}: the types need {}", when, names));
  for (const Graph::Edge& edge : cycle) {
    error.note(edge.from_arrival.span, fmt::format("{} waits here", track_name(program, edge.track)))
        .note(edge.to_arrival.span, "and so never gets here");
  }
  error.help("put the updates in the same order for every type");
}

}  // namespace pdsl::verify
