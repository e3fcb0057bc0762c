#pragma once
// All that the runtime itself does to particles and groups, written once for every device.
//
// A job is a struct whose `operator()` does one element. A Device runs it on a range of elements, in any order. A job
// may give two hints, which a device is free to ignore:
// - `short_loop` points at the member that bounds its inner loop, so that the loop can be unrolled for 1, 2 and 3.
// - `scattered_input(element)` gives an address that is worth fetching some elements ahead.

#include <variant>

#include "runtime-core/device/jobs/anchoring.hpp"
#include "runtime-core/device/jobs/binning.hpp"
#include "runtime-core/device/jobs/columns.hpp"
#include "runtime-core/device/jobs/edits.hpp"
#include "runtime-core/device/jobs/ghosts.hpp"
#include "runtime-core/device/jobs/lists.hpp"
#include "runtime-core/device/jobs/topology.hpp"

namespace pdsl::runtime {

using Job = std::variant<
    // columns.hpp
    Store, Fill, Copy, Fold<double>, Fold<std::int64_t>,
    // anchoring.hpp, binning.hpp and ghosts.hpp
    SampleMoves, ChooseForecast, Anchor, Place, Bin, CountGhosts, MakeGhosts, FillGhosts,
    // lists.hpp
    CountEntries<TagRows>, CountEntries<Neighbors>, SizeSlices, FillEntries<TagRows>, FillEntries<Neighbors>,
    FillPadded, BinGroups, FillWholeGroups,
    // topology.hpp
    KeyIds, FindMembers, TagMembers, TagParticles, FindRecords, KeyMemberships, CountRows, FillMemberships,
    ListExcludedPairs, Gather, MarkNewPairs, FillExclusions, SpreadConstants,
    // edits.hpp
    ListMarked, CopyRows, MarkUntouched, MarkUnlisted, FindListed, MarkBadValues, MarkUnlikeFirst, MoveToBox>;

}  // namespace pdsl::runtime
