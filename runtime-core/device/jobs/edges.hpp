#pragma once
// Jobs that bring what the edges of a neighborhood have left to the particles that they point at. See abi::Edges.

#include "runtime-core/device/jobs/ranks.hpp"
#include "runtime-core/device/list_view.hpp"

namespace pdsl::runtime {

struct CountEdges {
  ListView list;
  std::int64_t* counts;
  PDSL_ELEMENT void operator()(std::int64_t slot) const {
    std::int64_t count = 0;
    list.visit(slot, [&](std::int64_t /*place*/, Index /*record*/) { ++count; });
    counts[slot] = count;
  }
};

/// Lists the edges centre by centre, each with the record that it points at. For a ghost that is its particle's.
struct ListEdges {
  ListView list;
  const std::int64_t* starts;
  std::int64_t first_edge;  ///< This is the number of the list's first entry among all edges.
  const Ghost* ghosts;
  Index real_count;
  Index* edges;
  Index* targets;

  PDSL_ELEMENT void operator()(std::int64_t slot) const {
    std::int64_t next = starts[slot];
    list.visit(slot, [&](std::int64_t place, Index record) {
      edges[next] = static_cast<Index>(first_edge + place);
      targets[next++] = record < real_count ? record : ghosts[record - real_count].source;
    });
  }
};

struct AddUpEdges {
  int fields;
  const Index* starts;  ///< The edges that point at each particle start here.
  const Index* edges;
  const Index* lags;
  const double* records;
  std::int64_t pitch;
  Index zeros;  ///< An edge that is outside the cutoff takes this record, which costs less than a branch.
  Items<double> to;

  PDSL_ELEMENT std::int64_t record_of(Index next) const {
    const Index lag = lags[edges[next]];
    const Index outside = lag == abi::Edges::outside ? abi::Edges::outside : 0;
    return lesser((edges[next] - lag) | outside, zeros);
  }

  PDSL_ELEMENT void operator()(std::int64_t at) const {
    for (int first = 0; first < fields; first += abi::plane_width) {
      const double* plane = records + first / abi::plane_width * pitch;
      double sums[abi::plane_width] = {};
      for (Index next = starts[at]; next < starts[at + 1]; ++next) {
        const double* record = plane + record_of(next) * abi::plane_width;
        for (int field = 0; field < abi::plane_width; ++field) sums[field] += record[field];
      }
      for (int field = 0; field < abi::plane_width; ++field) {
        if (first + field < fields) to.item(at)[to.offset_of(first + field)] = sums[field];
      }
    }
  }
};

/// No two elements may have the same target.
struct AddItems {
  int fields;
  Items<double> from;
  Items<double> to;
  PDSL_ELEMENT void operator()(std::int64_t at) const {
    for (int field = 0; field < fields; ++field) {
      to.item(at)[to.offset_of(field)] += from.item(at)[from.offset_of(field)];
    }
  }
};

}  // namespace pdsl::runtime
