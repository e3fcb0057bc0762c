#pragma once

#include "runtime-core/domain/halo.hpp"
#include "runtime-core/lists/tags.hpp"

namespace pdsl::runtime {

/// Who is in a group with whom, in terms of tags. Sorting the particles does not change that, so the tables are built
/// only when the groups change. Each list build then has only to look up where each tag's record is.
class Topology {
 public:
  Topology(State& state, const abi::ListNeeds& needs, const Halos& halos);
  ~Topology();

  /// Brings the tables up to date with the groups.
  void update_tables();
  /// This is as in Tags.
  abi::Words far_partners(int type, const Audience& audience);
  /// Follows the order of the particles, and the visitors. It is collective.
  void find_records(std::vector<Visitors>& visitors);

  /// Gives the groups of each particle. The rows list records of the membership's neighbour set.
  TagRows groups_of(abi::MembershipId membership) const;
  /// If every tag has been padded to one number of rows, gives that number.
  std::optional<std::int64_t> padded_rows(abi::MembershipId membership) const;
  /// Gives the particles that a search leaves out. It must have exclusions.
  TagRows excluded_from(abi::SearchId search) const;

  const Index* member_tags(int interaction) const { return tags_.members(interaction).tags; }
  const Index* record_of(abi::NeighborSetId set) const { return record_of_[set].data(); }
  abi::GroupConstants constants(int interaction) const;

 private:
  /// The memory behind a TagRows.
  struct Table {
    explicit Table(Device& device) : starts(device), items(device) {}
    Buffer<std::int64_t> starts;
    Buffer<Index> items;
    int entries_in_row = 1;
    std::optional<std::int64_t> padded_rows;
  };
  struct Scratch;

  bool is_needed() const;
  void build_tables();
  void build_membership(const abi::Membership& membership, Table& table, Scratch& scratch);
  std::int64_t list_excluded_pairs(const abi::Search& search, Scratch& scratch);
  void build_exclusions(const abi::Search& search, Table& table, Scratch& scratch);
  void find_records(abi::NeighborSetId set, const std::vector<Visitors>& visitors);
  TagRows rows_of(const Table& table, int type, abi::NeighborSetId set, bool starts_with_group) const;

  State& state_;
  const abi::ListNeeds& needs_;
  const Halos& halos_;
  std::optional<std::int64_t> built_for_;  ///< The tables are those of this version of the topology.
  Tags tags_;
  std::unique_ptr<Scratch> scratch_;
  IdVector<abi::MembershipId, Table> memberships_;
  IdVector<abi::SearchId, Table> exclusions_;
  std::vector<Buffer<Word>> constants_;  ///< Each interaction has one.
  IdVector<abi::NeighborSetId, Buffer<Index>> record_of_;
  std::vector<Buffer<Word>> visitor_tags_;  ///< Each type has one.
};

}  // namespace pdsl::runtime
