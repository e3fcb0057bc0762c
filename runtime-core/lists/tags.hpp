#pragma once

#include "runtime-core/state/state.hpp"

namespace pdsl::runtime {

/// Gives each particle that is in a group a tag: a small number that it keeps however the particles are sorted. Groups
/// name their members by id, and ids are too sparse to index an array. A member on another rank gets a tag too.
class Tags {
 public:
  explicit Tags(State& state);

  /// Numbers the particles afresh, and writes their tag columns.
  void assign();

  /// This counts the tag 0 too, which the particles in no group have.
  Index count() const { return count_; }
  const TaggedParticle* particle_of() const { return particle_of_.data(); }
  MemberTags members(int interaction) const;

  // These two must come after `assign`, and before the particles are sorted again.
  /// Gives the particles of a type that another rank needs for a group, and that their audience does not send there.
  /// They are distinct, and as in FindFarPartners.
  abi::Words far_partners(int type, const Audience& audience);
  void tag_visitors(const Word* ids, std::int64_t count, Word* tags) const;

 private:
  /// The groups of one interaction that have a member on another rank.
  struct Remote {
    Buffer<Index> picked;
    std::int64_t count = 0;
  };

  void find_remote_groups();
  RemoteGroups remote_groups(std::size_t interaction) const;
  IdTable hash_ids(std::int64_t id_count);

  State& state_;
  Index count_ = 0;
  Buffer<TaggedParticle> particle_of_;
  std::vector<Buffer<Index>> members_;  ///< Each interaction has the tags of its groups' members.

  std::vector<Remote> remote_;  ///< On several ranks, each interaction has one.

  // These are the table of ids, and its memory. The members of remote groups come after this rank's particles.
  IdTable table_ = {};
  Buffer<Word> ids_;
  Buffer<Index> keys_;
  Buffer<Index> order_;
  Buffer<Index> starts_;
  Buffer<std::int64_t> marks_;
};

}  // namespace pdsl::runtime
