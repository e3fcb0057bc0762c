#include "runtime-core/state/pair_states.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>

#include "runtime-core/state/shared_groups.hpp"

namespace pdsl::runtime {

PairStates::PairStates(Device& device, const abi::Interaction& interaction)
    : device_(&device),
      words_in_row_(StateRow::first_word + interaction.constant_words()),
      rows_(device),
      starts_(device),
      spare_(device),
      keys_(device),
      order_(device),
      bucket_starts_(device) {}

void PairStates::update_table() const {
  if (updates_ == 0) return;
  std::int64_t particles = 0;
  for (const auto& list : lists_) particles += list->particles;
  std::int64_t* const starts = starts_.reserve(particles + 1);
  std::int64_t* next = starts;
  for (const auto& list : lists_) {
    device_->run(CountStates{list->view, next}, list->particles);
    next += list->particles;
  }
  device_->scan(starts, particles);
  const std::int64_t count = starts_.read(particles);
  if (count > most_records) throw UserError(fmt::format("at most {} pairs can have state", most_records / 2));

  Word* rows = rows_.reserve(count * words_in_row_);
  next = starts;
  for (const auto& list : lists_) {
    device_->run(ListStates{list->view, next, rows}, list->particles);
    next += list->particles;
  }
  count_ = count;
  updates_ = 0;
}

void PairStates::forget_lists() {
  lists_.clear();
  updates_ = 0;
}

void PairStates::leave_lists() {
  update_table();
  forget_lists();
}

abi::Words PairStates::read_rows() const {
  update_table();
  return rows_.read(0, count_ * words_in_row_);
}

void PairStates::set_rows(const abi::Words& rows) {
  forget_lists();
  rows_.assign(rows);
  count_ = std::ssize(rows) / words_in_row_;
}

void PairStates::copy_from(const PairStates& other) {
  other.update_table();
  forget_lists();
  const std::int64_t words = other.count_ * words_in_row_;
  device_->run(copy_of_words(other.rows_.data(), rows_.reserve(words)), words);
  count_ = other.count_;
}

void PairStates::load(const std::shared_ptr<ListedStates>& list, bool counts, bool has_one_image) {
  if (counts) lists_.push_back(list);
  if (count_ == 0) return;
  // A particle mostly has several rows, so with a bucket for each two rows, few particles share one.
  const int bits = static_cast<int>(std::bit_width(static_cast<std::uint64_t>(count_ / 4 + 1)));
  const std::int64_t buckets = std::int64_t{1} << bits;
  const KeyStates keying{table(), bits, keys_.reserve(count_)};
  device_->run(keying, count_);
  device_->sort(keying.keys, count_, buckets, order_.reserve(count_), bucket_starts_.reserve(buckets + 1));
  device_->run(LoadStates{list->view, keying, order_.data(), bucket_starts_.data(), has_one_image}, list->particles);
}

void PairStates::follow(const std::vector<Move>& moves, Ranks& ranks, Compaction& compaction) {
  Ids leaving(moves.size());
  std::ranges::transform(moves, leaving.begin(), &Move::id);
  const SortedIds listed{starts_.assign(leaving), std::ssize(leaving), 1};
  const auto copy_to_spare = [&](Compaction::Picked picked, std::int64_t more_words) {
    const std::int64_t words = picked.count * words_in_row_;
    device_->run(CopyRows{table(), picked.elements, spare_.reserve(words + more_words)}, picked.count);
    return words;
  };

  const std::int64_t words_leaving = copy_to_spare(compaction.pick(MarkRowsOf{table(), listed, nullptr}, count_), 0);
  const abi::Words rows = spare_.read(0, words_leaving);
  std::vector<abi::Words> to_each(ranks.count());
  for (auto row = rows.begin(); row != rows.end(); row += words_in_row_) {
    abi::Words& to = to_each[std::ranges::lower_bound(moves, abi::integer(*row), {}, &Move::id)->rank];
    to.insert(to.end(), row, row + words_in_row_);
  }
  const abi::Words arrived = concatenated(ranks.swap_words(std::move(to_each)));
  if (rows.empty() && arrived.empty()) return;

  const std::int64_t words_staying =
      copy_to_spare(compaction.pick(MarkUntouched{table(), listed, nullptr}, count_), std::ssize(arrived));
  device_->transfer(spare_.data() + words_staying, arrived.data(), arrived.size() * sizeof(Word));
  std::swap(rows_, spare_);
  count_ = (words_staying + std::ssize(arrived)) / words_in_row_;
}

}  // namespace pdsl::runtime
