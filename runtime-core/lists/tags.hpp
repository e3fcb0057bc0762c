#pragma once

#include "runtime-core/state/state.hpp"

namespace pdsl::runtime {

/// Gives each particle that is in a group a tag: a small number that it keeps however the particles are sorted. Groups
/// name their members by id, and ids are too sparse to index an array.
class Tags {
 public:
  explicit Tags(State& state);

  /// Numbers the particles afresh, and writes their tag columns.
  void assign();

  /// This counts the tag 0 too, which the particles in no group have.
  Index count() const { return count_; }
  const TaggedParticle* particle_of() const { return particle_of_.data(); }
  MemberTags members(int interaction) const;

 private:
  IdTable hash_ids(std::int64_t particle_count);

  State& state_;
  Index count_ = 0;
  Buffer<TaggedParticle> particle_of_;
  std::vector<Buffer<Index>> members_;  ///< Each interaction has the tags of its groups' members.

  // These are the memory of the table of ids.
  Buffer<Word> ids_;
  Buffer<Index> keys_;
  Buffer<Index> order_;
  Buffer<Index> starts_;
  Buffer<std::int64_t> marks_;
};

}  // namespace pdsl::runtime
