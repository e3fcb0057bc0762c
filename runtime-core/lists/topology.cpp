#include "runtime-core/lists/topology.hpp"

#include <numeric>
#include <unordered_map>

namespace pdsl::runtime {

Topology::Topology(State& state, const abi::Description& description) : state_(state) {
  if (description.memberships.empty() &&
      std::ranges::all_of(description.searches, [](const auto& one) { return one.exclusions.empty(); })) {
    return;
  }
  assign_tags();
  for (const abi::Membership& membership : description.memberships) memberships_.push_back(rows_of(membership));
  for (const abi::Sharing& sharing : description.sharings) {
    members_.emplace_back(state.device).assign(tags_[sharing.interaction]);
  }
  for (int index = 0; index < std::ssize(description.searches); ++index) {
    const abi::Search& search = description.searches[index];
    if (!search.exclusions.empty()) partners_.emplace(index, rows_of(search, description.clouds[search.cloud]));
  }
  for (const Groups& groups : state.groups) {
    abi::Words by_component(groups.constants.size());
    for (std::size_t at = 0; at < by_component.size(); ++at) {
      by_component[at % groups.constant_words * groups.count() + at / groups.constant_words] = groups.constants[at];
    }
    constants_.emplace_back(state.device).assign(by_component);
  }
}

abi::View Topology::constants(int interaction) const {
  return {constants_[interaction].data(), state_.groups[interaction].count(), 0};
}

void Topology::assign_tags() {
  std::unordered_map<std::int64_t, Index> tag_of;
  for (const Groups& groups : state_.groups) {
    for (const std::int64_t id : groups.members) tag_of.emplace(id, 0);
  }
  type_of_ = {-1};
  for (int type = 0; type < std::ssize(state_.particles); ++type) {
    Particles& particles = state_.particles[type];
    const abi::Words ids = particles.read(abi::id_column);
    abi::Words tags(ids.size());
    for (const Index slot : particles.slots_by_id()) {
      const auto found = tag_of.find(abi::integer(ids[slot]));
      if (found == tag_of.end()) continue;
      tags[slot] = found->second = static_cast<Index>(type_of_.size());
      type_of_.push_back(type);
    }
    particles.require(tag_column, 1);
    particles.write(tag_column, tags);
  }
  for (const Groups& groups : state_.groups) {
    std::ranges::transform(groups.members, std::back_inserter(tags_.emplace_back()),
                           [&](std::int64_t id) { return tag_of.at(id); });
  }
}

Topology::Rows Topology::rows_of(const abi::Membership& membership) const {
  const Groups& groups = state_.groups[membership.interaction];
  const bool lists_members = membership.sharing < 0;
  std::vector<Index> rows;
  for (std::int64_t group = 0; group < groups.count(); ++group) {
    const Index* tags = &tags_[membership.interaction][group * groups.size];
    for (const int own : membership.members) {
      if (type_of_[tags[own]] != membership.type) continue;
      rows.insert(rows.end(), {tags[own], static_cast<Index>(group)});
      if (!lists_members) rows.push_back(static_cast<Index>(group * groups.size + own));
      for (int member = 0; lists_members && member < groups.size; ++member) {
        if (member != own || membership.lists_own) rows.push_back(tags[member]);
      }
    }
  }
  return upload(rows, membership.type, lists_members ? groups.size + (membership.lists_own ? 1 : 0) : 2, true);
}

Topology::Rows Topology::rows_of(const abi::Search& search, const std::vector<int>& cloud) const {
  std::vector<std::pair<Index, Index>> pairs;
  for (const int interaction : search.exclusions) {
    const std::vector<Index>& tags = tags_[interaction];
    const std::size_t size = state_.groups[interaction].size;
    for (std::size_t own = 0; own < tags.size(); ++own) {
      for (std::size_t other = own - own % size; other < own - own % size + size; ++other) {
        if (other != own && type_of_[tags[own]] == search.type &&
            std::ranges::count(cloud, type_of_[tags[other]]) > 0) {
          pairs.emplace_back(tags[own], tags[other]);
        }
      }
    }
  }
  std::ranges::sort(pairs);
  pairs.erase(std::unique(pairs.begin(), pairs.end()), pairs.end());
  std::vector<Index> rows;
  for (const auto& [own, other] : pairs) rows.insert(rows.end(), {own, other});
  return upload(rows, search.type, 1, false);
}

Topology::Rows Topology::upload(const std::vector<Index>& rows, int type, int entries, bool numbered) const {
  const std::int64_t count = state_.particles[type].count();
  std::vector<std::int64_t> starts(tag_count() + 1);
  for (std::size_t at = 0; at < rows.size(); at += entries + 1) starts[rows[at] + 1] += entries;
  Rows result{Buffer<std::int64_t>(state_.device), Buffer<Index>(state_.device),      entries, numbered,
              std::ssize(rows) / (entries + 1),    std::ranges::max(starts) / entries};
  // If all particles have much the same number of groups, giving each the most saves a pass and a wait at each build.
  result.is_padded = numbered && (result.most <= 1 || result.most * count <= 2 * result.total);
  if (result.is_padded) std::fill(starts.begin() + 1, starts.end(), result.most * entries);
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  if (!result.is_padded) result.starts.assign(starts);
  std::vector<Index> items(starts.back());
  for (std::size_t at = 0; at < items.size(); at += entries) items[at] = abi::no_group;
  for (std::size_t at = 0; at < rows.size(); at += entries + 1) {
    std::copy_n(&rows[at + 1], entries, &items[starts[rows[at]]]);
    starts[rows[at]] += entries;
  }
  result.items.assign(items);
  return result;
}

}  // namespace pdsl::runtime
