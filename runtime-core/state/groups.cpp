#include "runtime-core/state/groups.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace pdsl::runtime {

GroupValues GroupValues::only(Block block) const {
  const auto part_of = [&](const auto& all) {
    const std::int64_t width = all.empty() ? 0 : std::ssize(all) / count();
    return std::decay_t<decltype(all)>(all.begin() + block.first * width, all.begin() + block.end * width);
  };
  return {size, part_of(members), part_of(constants), part_of(types), part_of(places)};
}

Groups::Groups(Device& device, int size, int constant_words, bool are_shared)
    : device_(&device),
      size_(size),
      constant_words_(constant_words),
      are_shared_(are_shared),
      rows_(device),
      spare_(device) {}

Groups::Groups(Device& device, const abi::Interaction& interaction, bool are_shared)
    : Groups(device, static_cast<int>(interaction.members.size()), interaction.constant_words(), are_shared) {}

abi::Words Groups::to_rows(const GroupValues& groups) const {
  abi::Words rows(groups.count() * words_in_row());
  for (std::int64_t group = 0; group < groups.count(); ++group) {
    Word* row = &rows[group * words_in_row()];
    std::ranges::copy(groups[group], row);
    std::copy_n(groups.constants.begin() + group * constant_words_, constant_words_, row + size_);
    row[type_word()] = groups.types.empty() ? GroupValues::no_type : groups.types[group];
  }
  return rows;
}

GroupValues Groups::from_rows(const abi::Words& rows) const {
  GroupValues values{size_};
  for (auto row = rows.begin(); row != rows.end(); row += words_in_row()) {
    values.members.insert(values.members.end(), row, row + size_);
    values.constants.insert(values.constants.end(), row + size_, row + type_word());
    values.types.push_back(abi::integer(row[type_word()]));
  }
  return values;
}

void Groups::append(const abi::Words& rows) {
  const std::int64_t more = std::ssize(rows) / words_in_row();
  if ((count_ + more) * size_ > most_records) {
    throw UserError(fmt::format("the groups of one interaction may have at most {} members in all", most_records));
  }
  const std::int64_t used = count_ * words_in_row();
  if (used + std::ssize(rows) > rows_.room()) {
    Buffer<Word> grown(*device_);
    Word* to = grown.reserve(used + std::ssize(rows));
    device_->run(copy_of_words(rows_.data(), to), used);
    rows_ = std::move(grown);
  }
  device_->transfer(rows_.data() + used, rows.data(), rows.size() * sizeof(Word));
  count_ += more;
}

void Groups::copy_picked(Compaction::Picked picked, Buffer<Word>& to) const {
  device_->run(CopyRows{table(), picked.elements, to.reserve(picked.count * words_in_row())}, picked.count);
}

abi::Words Groups::read_rows(Compaction::Picked picked) {
  copy_picked(picked, spare_);
  return spare_.read(0, picked.count * words_in_row());
}

void Groups::keep(Compaction::Picked picked) {
  copy_picked(picked, spare_);
  std::swap(rows_, spare_);
  count_ = picked.count;
}

Groups Groups::empty_copy() const {
  Groups none(*device_, size_, constant_words_, are_shared_);
  none.census = census;
  return none;
}

Groups Groups::only(Compaction::Picked picked) const {
  Groups kept = empty_copy();
  copy_picked(picked, kept.rows_);
  kept.count_ = picked.count;
  return kept;
}

Groups Groups::copy() const {
  Groups all = empty_copy();
  const std::int64_t words = count_ * words_in_row();
  if (words > 0) device_->run(copy_of_words(rows_.data(), all.rows_.reserve(words)), words);
  all.count_ = count_;
  return all;
}

}  // namespace pdsl::runtime
