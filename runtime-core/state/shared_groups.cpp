#include "runtime-core/state/shared_groups.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

#include "runtime-core/abi/helpers.hpp"
#include "runtime-core/state/by_id.hpp"

namespace pdsl::runtime {
namespace {

bool has_rank(Row whereabouts, int rank) {
  return std::ranges::any_of(whereabouts, [&](Word word) { return Whereabouts{word}.rank() == rank; });
}

/// Addresses some words to each rank that has one of the members, once, unless it is among the `informed`.
void address(Row words, Row whereabouts, Row informed, std::vector<abi::Words>& to_each) {
  for (std::size_t member = 0; member < whereabouts.size(); ++member) {
    const int rank = Whereabouts{whereabouts[member]}.rank();
    if (has_rank(whereabouts.first(member), rank) || has_rank(informed, rank)) continue;
    to_each[rank].insert(to_each[rank].end(), words.begin(), words.end());
  }
}

/// The rank of a group's first member leads it. This gives the rows that this rank leads.
abi::Words led_rows(const State& state, const Groups& groups) {
  const abi::Words rows = groups.read_rows();
  abi::Words led;
  for (auto row = rows.begin(); row != rows.end(); row += groups.words_in_row()) {
    if (Whereabouts{row[groups.first_whereabouts()]}.rank() != state.ranks.own()) continue;
    led.insert(led.end(), row, row + groups.words_in_row());
  }
  return led;
}

/// Moves the groups of one interaction. Only those of which a member moves ever leave the device.
class GroupMover {
 public:
  GroupMover(State& state, Groups& groups, const std::vector<Move>& moves)
      : state_(state), groups_(groups), moves_(moves) {}

  /// Two members may move at once from different ranks. So first all who have a group learn of all its moves, and then
  /// its leader sends it to the ranks that are new to it.
  void run(const MarkFlaggedGroups& flagging) {
    const abi::Words notices = concatenated(state_.ranks.swap_words(write_notices(flagging)));
    std::vector<abi::Words> to_new_ranks = read_notices(sorted_rows(notices, width_ + size_, groups_.serial_word()));
    append(added_, concatenated(state_.ranks.swap_words(std::move(to_new_ranks))));
    if (!removed_.empty() || !added_.empty()) replace_rows(sorted_rows(added_, width_, groups_.serial_word()));
  }

 private:
  /// A notice is a group's row, and then the whereabouts of its members as far as one rank knows the new ones.
  std::vector<abi::Words> write_notices(MarkFlaggedGroups flagging) {
    std::vector<abi::Words> to_each(state_.ranks.count());
    if (moves_.empty()) return to_each;
    flagging.groups = groups_.table();
    const abi::Words rows = groups_.read_rows(state_.compaction.pick(flagging, groups_.count()));
    abi::Words notice;
    for (auto row = rows.begin(); row != rows.end(); row += width_) {
      const Row before(row + groups_.first_whereabouts(), size_);
      notice.assign(row, row + width_);
      for (int member = 0; member < size_; ++member) notice.push_back(after_move(row[member], {before[member]}).word);
      if (!std::ranges::equal(before, Row(notice).last(size_))) address(notice, before, {}, to_each);
    }
    return to_each;
  }

  Whereabouts after_move(Word id, Whereabouts before) const {
    const auto move = std::ranges::lower_bound(moves_, abi::integer(id), {}, &Move::id);
    return move != moves_.end() && move->id == abi::integer(id) ? Whereabouts::of(move->rank, before.type()) : before;
  }

  /// Takes the notices in the order of their groups, and gives the rows for other ranks.
  std::vector<abi::Words> read_notices(const abi::Words& notices) {
    std::vector<abi::Words> to_each(state_.ranks.count());
    abi::Words row;
    for (auto notice = notices.begin(); notice != notices.end();) {
      const Row before(notice + groups_.first_whereabouts(), size_);
      row.assign(notice, notice + width_);
      const Word serial = row[groups_.serial_word()];
      const std::span<Word> after = std::span(row).last(size_);
      for (; notice != notices.end() && notice[groups_.serial_word()] == serial; notice += width_ + size_) {
        for (int member = 0; member < size_; ++member) {
          if (notice[width_ + member] != before[member]) after[member] = notice[width_ + member];
        }
      }
      removed_.push_back(serial);
      if (has_rank(after, state_.ranks.own())) append(added_, row);
      if (has_rank(before.first(1), state_.ranks.own())) address(row, after, before, to_each);
    }
    return to_each;
  }

  /// Merges the added rows into those that stay.
  void replace_rows(const abi::Words& added) {
    const auto count = static_cast<Index>(groups_.count());
    abi::Words places = removed_;
    for (const std::int64_t serial : keys_of(added, width_, groups_.serial_word())) places.push_back(serial);
    Buffer<Word>& wanted = state_.spare_words;
    state_.device.run(FindSerials{groups_.serials(), count, wanted.assign(places)}, std::ssize(places));
    places = wanted.read(0, std::ssize(places));

    const Row holes = Row(places).first(removed_.size());
    std::vector<Index> order(count - holes.size() + added.size() / width_);
    auto next = order.begin();
    auto hole = holes.begin();
    Index row = 0;
    const auto keep_rows_before = [&](Word end) {
      while (row < end) {
        const bool stops_at_hole = hole != holes.end() && *hole < end;
        const auto run = static_cast<Index>((stops_at_hole ? *hole++ : end) - row);
        std::iota(next, next + run, row);
        next += run;
        row += run + (stops_at_hole ? 1 : 0);
      }
    };
    Index appended = count;
    for (const Word place : Row(places).subspan(holes.size())) {
      keep_rows_before(place);
      *next++ = appended++;
    }
    keep_rows_before(count);

    groups_.append(added);
    groups_.keep({state_.spare_indices.assign(order), std::ssize(order)});
  }

  State& state_;
  Groups& groups_;
  const std::vector<Move>& moves_;  ///< These are in the order of their ids.
  int size_ = groups_.size();
  int width_ = groups_.words_in_row();
  abi::Words removed_;  ///< These serial numbers rise. A row that changes is removed, and added again.
  abi::Words added_;
};

}  // namespace

abi::Words share_new_groups(State& state, Groups& groups, const GroupValues& own) {
  const std::vector<std::optional<Whereabouts>> found = locate(state, own.members);
  const std::int64_t first_place = state.ranks.sum_before(own.count());
  const std::int64_t count = state.ranks.sum(own.count());
  abi::Words rows = groups.to_rows(own);
  std::vector<abi::Words> to_each(state.ranks.count());
  for (std::int64_t group = 0; group < own.count(); ++group) {
    const std::span<Word> row = std::span(rows).subspan(group * groups.words_in_row(), groups.words_in_row());
    row[groups.serial_word()] =
        groups.census.next_serial + (own.places.empty() ? first_place + group : own.places[group]);
    for (int member = 0; member < own.size; ++member) {
      row[groups.first_whereabouts() + member] = found[group * own.size + member].value().word;
    }
    address(row, row.last(own.size), {}, to_each);
  }
  rows = {};
  rows = concatenated(state.ranks.swap_words(std::move(to_each)));
  groups.census = {.total = groups.census.total + count, .next_serial = groups.census.next_serial + count};
  return sorted_rows(rows, groups.words_in_row(), groups.serial_word());
}

void recount_groups(State& state) {
  for (Groups& groups : state.groups) {
    if (!state.ranks.are_several() || groups.total() == 0) continue;
    GroupTable first_members = groups.whereabouts();
    first_members.members = 1;
    const MarkRemoteGroups led_by_others{first_members, state.ranks.own(), nullptr};
    const std::int64_t total =
        state.ranks.sum(groups.count() - state.compaction.pick(led_by_others, groups.count()).count);
    if (std::exchange(groups.census.total, total) != total) ++state.versions.topology;
  }
}

void follow_moves(State& state, std::vector<Move> moves) {
  const bool has_groups = std::ranges::any_of(state.groups, [](const Groups& groups) { return groups.total() > 0; });
  if (has_groups || !state.pair_states.empty()) std::ranges::sort(moves, {}, &Move::id);
  for (auto& [interaction, states] : state.pair_states) states.follow(moves, state.ranks, state.compaction);
  if (!has_groups) return;

  // With sixteen flags or more for each move, few groups are flagged by chance.
  const auto flag_bits = static_cast<int>(std::bit_width(moves.size())) + 4;
  abi::Words flags((std::size_t{1} << flag_bits) / sizeof(Word));
  for (const Move& move : moves) {
    reinterpret_cast<std::uint8_t*>(flags.data())[bucket_of(move.id, flag_bits)] = 1;
  }
  for (Groups& groups : state.groups) {
    if (groups.total() == 0) continue;
    const auto* on_device = reinterpret_cast<const std::uint8_t*>(state.spare_words.assign(flags));
    GroupMover(state, groups, moves).run({.groups = {}, .flags = on_device, .flag_bits = flag_bits, .marks = nullptr});
  }
  ++state.versions.topology;
}

GroupValues block_of_groups(const State& state, int interaction) {
  const Groups& groups = state.groups[interaction];
  if (!state.ranks.are_several() || groups.total() == 0) return groups.from_rows(groups.read_rows());
  return groups.from_rows(
      sort_across(state.ranks, led_rows(state, groups), groups.words_in_row(), groups.serial_word()));
}

abi::Words serials_at(const State& state, int interaction, const abi::Words& rows) {
  const GroupTable serials = state.groups[interaction].serials();
  const Items<Word> all = Items<Word>::rows(const_cast<Word*>(serials.words), serials.words_in_row);
  const Index* chosen = state.spare_indices.assign({rows.begin(), rows.end()});
  Word* found = state.spare_words.reserve(std::ssize(rows));
  state.device.run(CopyItems<Word>{1, all.only(chosen), Items<Word>::rows(found, 1)}, std::ssize(rows));
  return state.spare_words.read(0, std::ssize(rows));
}

abi::Words numbers_on_one_rank(const State& state, int interaction, const abi::Words& serials) {
  const Groups& groups = state.groups[interaction];
  const Ids led = keys_of(led_rows(state, groups), groups.words_in_row(), groups.serial_word());
  Ids numbers;
  numbers.reserve(serials.size());
  for (const Word serial : serials) {
    numbers.push_back(std::ranges::lower_bound(led, abi::integer(serial)) - led.begin());
  }
  state.ranks.sum(numbers);
  return {numbers.begin(), numbers.end()};
}

}  // namespace pdsl::runtime
