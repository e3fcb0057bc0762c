#pragma once
// What each plan step reads, writes and invalidates. Fusion, liveness and the checker go by this.

#include "compiler/plan/plan.hpp"

namespace pdsl::plan {

/// One word of every particle of a type.
struct ColumnWord {
  int type;
  abi::Column column;
  int component;
  auto operator<=>(const ColumnWord&) const = default;
};

/// All globals count as one location. So a step that writes some of them also reads it, since the others stay.
struct Globals {
  auto operator<=>(const Globals&) const = default;
};

struct Result {
  int slot;
  auto operator<=>(const Result&) const = default;
};

/// The buffer of a pack that publishers write.
struct PublishedPack {
  PackId pack;
  auto operator<=>(const PublishedPack&) const = default;
};

/// The buffer of a pack that loops read.
struct ReadablePack {
  PackId pack;
  auto operator<=>(const ReadablePack&) const = default;
};

/// One field of all the records of contributions of an update.
struct Contribution {
  abi::GroupUpdateId update;
  int field;
  auto operator<=>(const Contribution&) const = default;
};

/// These always hold something that makes sense, and no pass drops or moves a write to them.
enum class Lasting { box, requests, bins, states, edges };

using Location = std::variant<ColumnWord, Globals, Result, PublishedPack, ReadablePack, Contribution, Lasting>;
using Locations = std::set<Location>;

enum class Invalidates {
  nothing,
  order,       ///< The particles may be sorted and the lists rebuilt, which changes how later sums round.
  everything,  ///< The host may look at anything, and change it.
};

struct Effects {
  Locations reads;
  Locations writes;
  Invalidates invalidates = Invalidates::nothing;
  /// This is set if each particle of the type does the step on its own, and so need wait for no other.
  std::optional<int> local_to = {};
};

Effects effects_of(const Plan& plan, const Step& step);

}  // namespace pdsl::plan
