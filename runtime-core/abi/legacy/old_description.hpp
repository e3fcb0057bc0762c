#pragma once

#include "runtime-core/abi/description.hpp"

namespace pdsl::abi::legacy {

/// An old kernel takes one struct, a view, for all these kinds of argument. The JSON has their numbers.
enum class ViewKind {
  column,
  pack_to_read,
  pack_to_write,
  neighbors,
  neighbor_slices,
  groups,
  group_slices,
  group_constants,
  count,
  whole_groups,
  whole_group_slices,
  contributions_to_write,
  contributions_to_read,
};

/// Says which of today's arguments an old view is made from. A list makes two views: its entries and its slices.
struct ViewSource {
  ViewKind kind;
  int argument;
};

struct OldDescription {
  Description description;
  IdVector<KernelId, std::vector<ViewSource>> views;
};

OldDescription read_old_description(const std::string& text);

}  // namespace pdsl::abi::legacy
