#include "runtime-core/abi/legacy/adapter.hpp"

#include <cstddef>

#include "runtime-core/abi/legacy/old_description.hpp"

namespace pdsl::abi::legacy {
namespace {

// Old code reads these four structs too, and gets today's. If one of them changes, this file must convert it.
static_assert(sizeof(Launch) == 88 && offsetof(Launch, control) == 32 && offsetof(Launch, team) == 80);
static_assert(offsetof(Geometry, edges) == 2216 && offsetof(Geometry, allowed_move_squared) == 2184);
static_assert(offsetof(Control, fault) == 8 && offsetof(Control, notes) == 16 && site_bits == 24);
static_assert(sizeof(Slice) == 16 && no_group == 0xFFFFFFFF);

struct View {
  const void* data;
  std::int64_t pitch;
  std::int64_t extra;
};

using OldEntry = int (*)(const Launch*, const View*);

struct OldModule {
  std::int32_t version;
  std::int32_t slice_width;
  const char* platform;  ///< This is the target, with "-emulated" after it if it was built for the emulator.
  const char* instructions;
  const char* description;
  const OldEntry* kernels;
};

/// An old module does not state its layouts. They follow from its slice width, which is 32 on a GPU.
ListLayout old_list_layout(int slice_width) {
  if (slice_width == 32) return {.slice_width = 32, .entry_scale = 4, .rows_in_bundle = 1, .rows_of_whole_groups = 1};
  return {.slice_width = slice_width,
          .entry_scale = 4,
          .rows_in_bundle = slice_width == 8 ? 4 : 2,
          .rows_of_whole_groups = 8};
}

View view_of(ViewKind kind, const Argument& argument) {
  switch (kind) {
    case ViewKind::column: return {argument.column.data, argument.column.pitch, argument.column.slot_mask};
    case ViewKind::count: return {nullptr, 0, argument.count.count};
    case ViewKind::pack_to_read:
    case ViewKind::contributions_to_read: {
      const RecordsToRead& records = argument.records_to_read;
      return {records.data, records.pitch, records.real_count};
    }
    case ViewKind::pack_to_write:
    case ViewKind::contributions_to_write: {
      const RecordsToWrite& records = argument.records_to_write;
      return {records.data, records.pitch, records.own_first};
    }
    case ViewKind::neighbors: {
      const NeighborList& list = argument.neighbors;
      return {list.entries, list.pays_to_prune ? 1 : 0, list.own_first + list.spread};
    }
    case ViewKind::neighbor_slices: return {argument.neighbors.slices, 0, argument.neighbors.spread};
    case ViewKind::groups:
    case ViewKind::whole_groups: return {argument.groups.entries, 0, argument.groups.own_first};
    case ViewKind::group_slices:
    case ViewKind::whole_group_slices: return {argument.groups.slices, 0, 0};
    case ViewKind::group_constants: return {argument.group_constants.data, argument.group_constants.pitch, 0};
  }
  throw InternalError("an old view is of no known kind");
}

class OldCode final : public CodeImage {
 public:
  OldCode(const OldModule& module, IdVector<KernelId, std::vector<ViewSource>> sources)
      : kernels_(module.kernels), sources_(std::move(sources)) {
    const std::string platform = module.platform;
    target = platform.substr(0, platform.find('-'));
    is_emulated = platform.ends_with("-emulated");
    instructions = module.instructions;
    records = {.field_type = MachineType::f64, .fields_in_plane = 4, .padding_coordinate = 0x1.5555555555555p600};
    lists = old_list_layout(module.slice_width);
  }

  int start(KernelId kernel, const Launch& launch, std::span<const Argument> arguments) const override {
    std::vector<View> views;
    views.reserve(sources_[kernel].size());
    for (const ViewSource& source : sources_[kernel]) views.push_back(view_of(source.kind, arguments[source.argument]));
    return kernels_[kernel.index](&launch, views.data());
  }

 private:
  const OldEntry* kernels_;
  IdVector<KernelId, std::vector<ViewSource>> sources_;
};

}  // namespace

ModuleContents adapt(const void* exported) {
  const auto& module = *static_cast<const OldModule*>(exported);
  OldDescription old = read_old_description(module.description);
  return {std::move(old.description), std::make_unique<OldCode>(module, std::move(old.views))};
}

}  // namespace pdsl::abi::legacy
