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

  explicit SearchUses(const abi::Description& description);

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
  IdVector<abi::SearchId, Uses> uses_;
};

}  // namespace pdsl::runtime
