#pragma once
// Jobs for groups whose members are on several ranks. state/groups.hpp says how those are stored.

#include "runtime-core/device/jobs/ranks.hpp"
#include "runtime-core/device/jobs/topology.hpp"

namespace pdsl::runtime {

/// Where a member of a group is, and which type it has, in one word.
struct Whereabouts {
  Word word;

  static Whereabouts of(int rank, int type) { return {static_cast<Word>(rank) << 32 | static_cast<Index>(type)}; }
  PDSL_ELEMENT int rank() const { return static_cast<int>(word >> 32); }
  PDSL_ELEMENT int type() const { return static_cast<int>(static_cast<Index>(word)); }
};

/// Marks the groups of which some member is on another rank.
struct MarkRemoteGroups {
  GroupTable whereabouts;
  int own_rank;
  std::int64_t* marks;

  PDSL_ELEMENT void operator()(std::int64_t group) const {
    bool is_remote = false;
    for (int member = 0; member < whereabouts.members; ++member) {
      is_remote |= Whereabouts{whereabouts.row(group)[member]}.rank() != own_rank;
    }
    marks[group] = is_remote ? 1 : 0;
  }
};

/// Marks the groups that have one of some particles, and by chance a few more. A look at a table of flags costs far
/// less than a search for the id.
struct MarkFlaggedGroups {
  GroupTable groups;
  const std::uint8_t* flags;
  int flag_bits;  ///< There are 2 to this power of them.
  std::int64_t* marks;

  PDSL_ELEMENT void operator()(std::int64_t group) const {
    std::uint8_t is_flagged = 0;
    for (int member = 0; member < groups.members; ++member) {
      is_flagged |= flags[bucket_of(groups.row(group)[member], flag_bits)];
    }
    marks[group] = is_flagged;
  }
};

/// Replaces each of some serial numbers by the count of the groups that have a lower one.
struct FindSerials {
  GroupTable serials;
  std::int64_t count;
  Word* wanted;

  PDSL_ELEMENT void operator()(std::int64_t at) const {
    wanted[at] = first_where(count, [&](std::int64_t group) { return *serials.row(group) >= wanted[at]; });
  }
};

/// The members of the groups that MarkRemoteGroups has picked, one after another.
struct RemoteGroups {
  GroupTable ids;
  GroupTable whereabouts;
  const Index* picked;
  std::int64_t count;

  std::int64_t member_count() const { return count * ids.members; }
  PDSL_ELEMENT std::int64_t group(std::int64_t at) const { return picked[at / ids.members]; }
  PDSL_ELEMENT Word id(std::int64_t at) const { return ids.row(group(at))[at % ids.members]; }
  PDSL_ELEMENT Whereabouts where(std::int64_t at) const { return {whereabouts.row(group(at))[at % ids.members]}; }
};

/// Describes the tags of members that are on other ranks. Whoever describes a tag writes the same there.
struct TagRemoteMembers {
  RemoteGroups groups;
  const Index* member_tags;
  TaggedParticle* particle_of;

  PDSL_ELEMENT void operator()(std::int64_t at) const {
    const Index tag = member_tags[groups.group(at) * groups.ids.members + at % groups.ids.members];
    particle_of[tag] = {static_cast<std::int64_t>(groups.id(at)), groups.where(at).type()};
  }
};

/// Gives visitors their tags. One that is in no group of this rank's gets 0.
struct TagVisitors {
  TagNumbering numbering;
  IdTable table;
  const Word* ids;
  Word* tags;

  PDSL_ELEMENT void operator()(std::int64_t at) const {
    Index place = table.starts[table.key(ids[at])];
    const Index end = table.starts[table.key(ids[at]) + 1];
    while (place < end && table.ids[table.order[place]] != ids[at]) ++place;
    tags[at] = place < end ? numbering.tag_at(place) : 0;
  }
};

/// Finds the particles of a type that another rank needs for a group, and that are outside its halo. An element is an
/// ordered pair of members. It gets that rank in its upper half and the slot in its lower, or else `none`.
struct FindFarPartners {
  static constexpr Word none = ~Word{0};
  RemoteGroups groups;
  IdTable table;
  Whereabouts own;           ///< This has the type.
  std::int64_t first_index;  ///< The type's ids start here in the table.
  Audience audience;
  Word* found;

  PDSL_ELEMENT void operator()(std::int64_t pair) const {
    const int members = groups.ids.members;
    const std::int64_t member = pair / members;
    const int rank = groups.where(member - member % members + pair % members).rank();
    found[pair] = none;
    if (groups.where(member).word != own.word || rank == own.rank()) return;
    const std::int64_t slot = table.order[table.place_of(groups.id(member))] - first_index;
    if (!audience.has(rank, slot)) found[pair] = static_cast<Word>(rank) << 32 | slot;
  }
};

}  // namespace pdsl::runtime
