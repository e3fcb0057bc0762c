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
#include "runtime-core/device/jobs/edges.hpp"
#include "runtime-core/device/jobs/edits.hpp"
#include "runtime-core/device/jobs/ghosts.hpp"
#include "runtime-core/device/jobs/lists.hpp"
#include "runtime-core/device/jobs/mesh_points.hpp"
#include "runtime-core/device/jobs/pair_states.hpp"
#include "runtime-core/device/jobs/ranks.hpp"
#include "runtime-core/device/jobs/rod_clusters.hpp"
#include "runtime-core/device/jobs/shared_groups.hpp"
#include "runtime-core/device/jobs/size_classes.hpp"
#include "runtime-core/device/jobs/sizes.hpp"
#include "runtime-core/device/jobs/strain.hpp"
#include "runtime-core/device/jobs/topology.hpp"
#include "runtime-core/device/jobs/tree_walking.hpp"

namespace pdsl::runtime {

/// Two jobs in one launch. An element of the second may use what the same element of the first wrote, and no other.
template <class First, class Second>
struct Fused {
  First first;
  Second second;
  PDSL_ELEMENT void operator()(std::int64_t at) const {
    first(at);
    second(at);
  }
};

/// The jobs that can give the keys of a Binning.
using KeyJob = std::variant<Bin, Fused<Place, Bin>, BinGroups>;

using Job = std::variant<
    // columns.hpp and sizes.hpp
    Store, Fill, Copy, CopyColumns, GatherRows, KeyDigits, Fold<double>, Fold<std::int64_t>, CollectBins, ReportSizes,
    // anchoring.hpp, binning.hpp and ghosts.hpp
    MakeForecast, Anchor, Place, Bin, Fused<Place, Bin>, CountGhosts, Fused<Place, MakeGhosts>, FillGhosts,
    FillListedGhosts, FillFloatGhosts, CopyToGhosts, MarkListedGhosts, RoundShifts,
    // lists.hpp
    CountEntries<TagRows>, CountEntries<Neighbors>, SizeSlices, FillEntries<TagRows>, FillEntries<Neighbors>,
    FillPadded, BinGroups, FillWholeGroups,
    // size_classes.hpp
    NoteSizes, KeepSizesUpTo, PutLargeLast, BinBySize, CountEntries<NeighborsBySize>, FillEntries<NeighborsBySize>,
    // pair_states.hpp and edges.hpp
    LabelImages, CountStates, ListStates, KeyStates, LoadStates, MarkRowsOf, CountEdges, ListEdges, AddUpEdges,
    AddItems,
    // topology.hpp
    KeyIds, FindMembers, TagMembers, TagParticles, FindRecords, KeyMemberships, CountRows, FillMemberships,
    ListExcludedPairs, Gather, MarkNewPairs, FillExclusions, SpreadConstants,
    // strain.hpp
    Deform, StrainShifts,
    // edits.hpp
    ListMarked, CopyRows, MarkUntouched, MarkUnlisted, MarkListed, MarkOtherNumbers, FindListed, MarkBadValues,
    MarkUnlikeFirst, MoveToBox,
    // ranks.hpp and shared_groups.hpp
    MarkOutside, FindRanks, PutBorderLast, CountExports, ListExports, CopyItems<Word>, CopyItems<std::uint32_t>,
    MarkRemoteGroups, MarkFlaggedGroups, FindSerials, TagRemoteMembers, TagVisitors, FindFarPartners,
    // mesh_points.hpp, mesh_nodes.hpp and ewald.hpp
    FrameMesh, LocatePoints, KeyWindows, Spread<double>, Spread<float>, Interpolate<double>, Interpolate<float>,
    DeliverSamples, Differentiate, PickFactors, ScaleModes, SolveModes<double>, SolveModes<float>, ListMoments,
    FinishEwald,
    // tree_building.hpp and tree_walking.hpp
    ListPoints, Summarise, KeyCurve, OrderPoints, MarkSplits, MakeNodes, DescribeNodes, OpenNodes,
    SumOverTree<InverseDistance>, SumOverTree<FittedFunction>, InvertOrder, FinishTree,
    // rods.hpp and rod_clusters.hpp
    MoveJoints, StartRound, MeasureMoves, StepMultipliers, TurnDirections, KeyClusters, SolveClusters>;

}  // namespace pdsl::runtime
