#pragma once

#include <algorithm>
#include <span>

#include "runtime-core/abi/description.hpp"

namespace pdsl::runtime {

/// The groups of one interaction, as the host listed them.
struct Groups {
  int size = 1;
  int constant_words = 0;
  std::vector<std::int64_t> members = {};  ///< Ids, group by group.
  abi::Words constants = {};               ///< Likewise.
  std::vector<std::int64_t> types = {};    ///< For each group, the host's number for its type in a file, or `no_type`.

  static constexpr std::int64_t no_type = -1;

  std::int64_t count() const { return std::ssize(members) / size; }
  std::span<const std::int64_t> operator[](std::int64_t group) const {
    return std::span(members).subspan(group * size, size);
  }

  /// Removes each group whose members `is_gone` holds for, and says how many there were.
  template <class Predicate>
  std::int64_t remove_if(Predicate is_gone) {
    const std::int64_t before = count();
    std::int64_t kept = 0;
    for (std::int64_t group = 0; group < before; ++group) {
      if (is_gone((*this)[group])) continue;
      types[kept] = types[group];
      std::copy_n(members.begin() + group * size, size, members.begin() + kept * size);
      std::copy_n(constants.begin() + group * constant_words, constant_words,
                  constants.begin() + kept++ * constant_words);
    }
    members.resize(kept * size);
    types.resize(kept);
    constants.resize(kept * constant_words);
    return before - kept;
  }
};

}  // namespace pdsl::runtime
