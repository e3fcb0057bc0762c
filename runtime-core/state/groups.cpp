#include "runtime-core/state/groups.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace pdsl::runtime {
namespace {

int constant_words_of(const abi::Interaction& interaction) {
  int words = 0;
  for (const abi::Variable& constant : interaction.constants) words += constant.type.size();
  return words;
}

}  // namespace

Groups::Groups(Device& device, int size, int constant_words)
    : device_(&device), size_(size), constant_words_(constant_words), rows_(device) {}

Groups::Groups(Device& device, const abi::Interaction& interaction)
    : Groups(device, static_cast<int>(interaction.members.size()), constant_words_of(interaction)) {}

GroupValues Groups::read() const {
  const abi::Words rows = rows_.read(0, count_ * words_in_row());
  GroupValues values{size_};
  for (auto row = rows.begin(); row != rows.end(); row += words_in_row()) {
    values.members.insert(values.members.end(), row, row + size_);
    values.constants.insert(values.constants.end(), row + size_, row + size_ + constant_words_);
    values.types.push_back(abi::integer(row[words_in_row() - 1]));
  }
  return values;
}

void Groups::append(const GroupValues& more) {
  if ((count_ + more.count()) * size_ > most_records) {
    throw UserError(fmt::format("the groups of one interaction may have at most {} members in all", most_records));
  }
  abi::Words rows;
  rows.reserve(more.count() * words_in_row());
  for (std::int64_t group = 0; group < more.count(); ++group) {
    rows.insert(rows.end(), more[group].begin(), more[group].end());
    std::copy_n(more.constants.begin() + group * constant_words_, constant_words_, std::back_inserter(rows));
    rows.push_back(more.types.empty() ? GroupValues::no_type : more.types[group]);
  }

  const std::int64_t used = count_ * words_in_row();
  if (used + std::ssize(rows) > rows_.room()) {
    Buffer<Word> grown(*device_);
    Word* to = grown.reserve(used + std::ssize(rows));
    device_->run(copy_of_words(rows_.data(), to), used);
    rows_ = std::move(grown);
  }
  device_->transfer(rows_.data() + used, rows.data(), rows.size() * sizeof(Word));
  count_ += more.count();
}

Groups Groups::only(Compaction::Picked picked) const {
  Groups kept(*device_, size_, constant_words_);
  device_->run(CopyRows{table(), picked.elements, kept.rows_.reserve(picked.count * words_in_row())}, picked.count);
  kept.count_ = picked.count;
  return kept;
}

Groups Groups::copy() const {
  Groups all(*device_, size_, constant_words_);
  const std::int64_t words = count_ * words_in_row();
  if (words > 0) device_->run(copy_of_words(rows_.data(), all.rows_.reserve(words)), words);
  all.count_ = count_;
  return all;
}

}  // namespace pdsl::runtime
