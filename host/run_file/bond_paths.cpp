#include "host/run_file/bond_paths.hpp"

#include <algorithm>

namespace pdsl::host {

Ids pairs_apart(const Ids& bonds, const std::set<std::int64_t>& lengths) {
  Ids ids = bonds;
  std::ranges::sort(ids);
  ids.erase(std::unique(ids.begin(), ids.end()), ids.end());
  const auto row_of = [&](std::int64_t id) {
    return static_cast<std::size_t>(std::ranges::lower_bound(ids, id) - ids.begin());
  };
  std::vector<std::vector<std::size_t>> partners(ids.size());
  for (std::size_t at = 0; at < bonds.size(); ++at) partners[row_of(bonds[at])].push_back(row_of(bonds[at ^ 1U]));

  Ids pairs;
  std::vector<std::size_t> last_reached_from(ids.size(), ids.size());
  for (std::size_t start = 0; start < ids.size(); ++start) {
    last_reached_from[start] = start;
    std::vector<std::size_t> found;
    std::vector<std::size_t> shell = {start};
    for (std::int64_t length = 1; length <= *lengths.rbegin() && !shell.empty(); ++length) {
      std::vector<std::size_t> next_shell;
      for (const std::size_t inner : shell) {
        for (const std::size_t outer : partners[inner]) {
          if (last_reached_from[outer] == start) continue;
          last_reached_from[outer] = start;
          next_shell.push_back(outer);
          if (outer > start && lengths.contains(length)) found.push_back(outer);
        }
      }
      shell = std::move(next_shell);
    }
    std::ranges::sort(found);
    for (const std::size_t end : found) pairs.insert(pairs.end(), {ids[start], ids[end]});
  }
  return pairs;
}

}  // namespace pdsl::host
