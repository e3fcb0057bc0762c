#include "host/run_file/bond_paths.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "runtime-core/abi/helpers.hpp"

namespace pdsl::host {
namespace {

/// The keys are ids, and the values those of the particles that are bonded to them.
using Partners = std::map<std::int64_t, Ids>;

/// A link is the id of a particle, and then that of one of its partners.
void add_links(const abi::Words& links, Partners& partners) {
  for (std::size_t at = 0; at < links.size(); at += 2) {
    partners[abi::integer(links[at])].push_back(abi::integer(links[at + 1]));
  }
}

/// Gives the partners of the particles in this rank's range of ids.
Partners own_partners(runtime::Ranks& ranks, const runtime::KeyRanges& ranges, const Ids& bonds) {
  abi::Words links;
  for (std::size_t at = 0; at < bonds.size(); ++at) {
    links.push_back(bonds[at]);
    links.push_back(bonds[at ^ 1U]);
  }
  links = runtime::route(ranks, links, 2, [&](runtime::Row link) { return ranges.rank_of(abi::integer(link[0])); });
  Partners partners;
  add_links(links, partners);
  return partners;
}

/// Learns the partners of the particles that are one bond beyond those known. Says whether any rank lacked some.
bool learn_next_shell(runtime::Ranks& ranks, const runtime::KeyRanges& ranges, Partners& known) {
  std::vector<std::set<abi::Word>> unknown(ranks.count());
  bool lacks_some = false;
  for (const auto& [id, partners] : known) {
    for (const std::int64_t partner : partners) {
      if (known.contains(partner)) continue;
      unknown[ranges.rank_of(partner)].insert(partner);
      lacks_some = true;
    }
  }
  if (!ranks.any(lacks_some)) return false;

  std::vector<abi::Words> mail;
  mail.reserve(unknown.size());
  for (const std::set<abi::Word>& ids : unknown) mail.emplace_back(ids.begin(), ids.end());
  mail = ranks.swap_words(std::move(mail));
  for (abi::Words& letter : mail) {
    for (const abi::Word id : std::exchange(letter, {})) {
      for (const abi::Word partner : known.at(abi::integer(id))) letter.insert(letter.end(), {id, partner});
    }
  }
  add_links(concatenated(ranks.swap_words(std::move(mail))), known);
  return true;
}

/// Gives the higher ids whose shortest paths from one particle have one of some lengths.
Ids ends_of_paths(const Partners& partners, std::int64_t start, const std::set<std::int64_t>& lengths) {
  std::set<std::int64_t> reached = {start};
  Ids ends;
  Ids shell = {start};
  for (std::int64_t length = 1; length <= *lengths.rbegin() && !shell.empty(); ++length) {
    for (const std::int64_t inner : std::exchange(shell, {})) {
      for (const std::int64_t outer : partners.at(inner)) {
        if (!reached.insert(outer).second) continue;
        shell.push_back(outer);
        if (outer > start && lengths.contains(length)) ends.push_back(outer);
      }
    }
  }
  std::ranges::sort(ends);
  return ends;
}

}  // namespace

Ids pairs_apart(runtime::Ranks& ranks, const Ids& bonds, const std::set<std::int64_t>& lengths) {
  const runtime::KeyRanges ranges(ranks, bonds);
  Partners partners = own_partners(ranks, ranges, bonds);
  for (std::int64_t shells = 1; shells < *lengths.rbegin() && learn_next_shell(ranks, ranges, partners);) ++shells;
  Ids pairs;
  for (const auto& [start, of_start] : partners) {
    if (ranges.rank_of(start) != ranks.own()) continue;
    for (const std::int64_t end : ends_of_paths(partners, start, lengths)) pairs.insert(pairs.end(), {start, end});
  }
  return pairs;
}

}  // namespace pdsl::host
