#pragma once
// What a module's kernels may ask to have done when their time step ends. A request is a record of words, and the
// records of one list all ask for the same kind of event.

#include <optional>
#include <string>
#include <string_view>
#include <variant>

#include "runtime-core/abi/ids.hpp"

namespace pdsl::abi {

namespace event {

/// A particle is to be inserted. The kernel gives it its quantities, from the inputs in its carried column.
struct Birth {
  static constexpr std::string_view tag = "birth";
  static constexpr int parent = 0;
  static constexpr int place = 1;  ///< This counts the `insert` statements of the expanded program.
  static constexpr int first_input = 2;
  int type = 0;
  KernelId kernel = {};
};

/// The record is the id of a particle that is to be deleted.
struct Death {
  static constexpr std::string_view tag = "death";
  int type = 0;
};

/// A particle has picked its nearest partner for a new group.
struct Link {
  static constexpr std::string_view tag = "link";
  static constexpr int own = 0;
  static constexpr int partner = 1;
  static constexpr int squared_distance = 2;
  static constexpr int is_first = 3;  ///< This says whether the particle is to be the group's first member.
  static constexpr int first_constant = 4;
  int interaction = 0;
};

/// The record is the number of a group that is to be removed.
struct Unlink {
  static constexpr std::string_view tag = "unlink";
  int interaction = 0;
};

/// The stage is to end. The record says nothing.
struct Stop {
  static constexpr std::string_view tag = "stop";
};

/// This changes nothing. A survey hands a pair to the host so. The pair's state follows its separation.
struct ListedPair {
  static constexpr std::string_view tag = "listed pair";
  static constexpr int first = 0;
  static constexpr int second = 1;
  static constexpr int separation = 2;
};

}  // namespace event

using Event = std::variant<event::Birth, event::Death, event::Link, event::Unlink, event::Stop, event::ListedPair>;

struct RequestNeed {
  /// This is such as "delete Cell". It follows from the source alone, so a checkpoint can know a list by it.
  std::string name;
  Event event;
  std::optional<int> asker = {};  ///< The particles of this type ask, or else a `global` filter does.
  int words = 1;                  ///< A record has so many.
  int most_each = 0;              ///< In one step, each particle or group asks at most so many times.
};

}  // namespace pdsl::abi
