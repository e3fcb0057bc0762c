#pragma once

#include <set>

#include "pdsl/values.hpp"
#include "runtime-core/ranks/routing.hpp"

namespace pdsl::host {

/// Gives each pair of particles whose shortest path over some bonds has one of these lengths, once, in the order of
/// their ids. Both lists have two ids for each pair. Each rank has any of the bonds, and gets a block of the pairs.
Ids pairs_apart(runtime::Ranks& ranks, const Ids& bonds, const std::set<std::int64_t>& lengths);

}  // namespace pdsl::host
