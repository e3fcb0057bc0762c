#pragma once

#include "runtime-core/device/sliced_list.hpp"
#include "runtime-core/domain/halo.hpp"

namespace pdsl::runtime {

/// Fills a list whose particles differ in size. The records are sorted into classes, within each of which the reach
/// differs by at most a factor of two, and each class has a grid that suits it. So a grain of sand looks at the few
/// bins of sand round it, and at the few bins of boulders, however large those are.
class SearchBySize {
 public:
  explicit SearchBySize(State& state);

  /// `search` lacks its bins. A pair's reach is `margin` more than its sizes.
  void fill(SlicedList& list, const abi::Search& need, Neighbors search, double margin, const Halo& halo,
            const Extent& extent, const abi::ListLayout& layout, ListScratch& scratch);

 private:
  const double* sizes_of_records(const Halo& halo, int component);
  double largest_up_to(double bound, std::int64_t count);
  std::vector<SizeClass> choose_classes(double margin, double least_reach, const Extent& extent, std::int64_t count);

  State& state_;
  Buffer<double> sizes_;
  Buffer<double> bounded_;
  Buffer<SizeClass> classes_;
  Buffer<Index> keys_;
  Buffer<Index> order_;
  Buffer<Index> starts_;
};

}  // namespace pdsl::runtime
