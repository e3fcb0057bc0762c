#pragma once

#include "runtime-core/abi/description.hpp"

namespace pdsl::runtime {

/// Knows from a schedule when each search is used.
class SearchUses {
 public:
  /// A time step, or else `init`, which comes before that step.
  struct Moment {
    std::int64_t step = 0;
    bool is_init = false;
  };

  /// The schedule's blocks count from the step `stage_start`.
  SearchUses(const abi::Description& description, std::int64_t stage_start);

  bool is_used_at(abi::SearchId search, Moment moment) const;
  /// Gives the part of so many steps from a moment on in which a search is used. That is zero only if it is in none.
  double duty(abi::SearchId search, Moment from, std::int64_t steps) const;
  /// Gives the part of the steps in which it is used while its blocks last.
  double usual_duty(abi::SearchId search) const;

 private:
  struct Uses {
    bool is_in_init = false;
    std::vector<abi::Range> blocks = {};
  };
  std::int64_t stage_start_;
  IdVector<abi::SearchId, Uses> uses_;
};

}  // namespace pdsl::runtime
