#pragma once

#include "runtime-core/abi/list_needs.hpp"
#include "runtime-core/state/state.hpp"

namespace pdsl::runtime {

/// How far the searches with a cutoff by size must reach, for the sizes that the anchors have.
class SizedCutoffs {
 public:
  /// These are sums of two sizes, without the cutoff's constant.
  struct Range {
    double least = 0;
    double usual = 0;  ///< This is of the two means, so it is that of the many and not of the large.
    double most = 0;
  };

  SizedCutoffs(State& state, const abi::ListNeeds& needs);

  bool is_empty() const { return of_types_.empty(); }
  /// Is collective. Throws Fault if a size is not finite.
  void measure();
  Range of(const abi::Search& search) const;
  /// Says whether only the host can change the sizes that a search goes by.
  bool are_fixed(const abi::Search& search) const;

 private:
  struct OfType {
    double least = 0;
    double total = 0;
    double most = 0;
  };
  OfType measure(int interaction, int type);
  Range of_types(int interaction, const std::vector<int>& types) const;

  State& state_;
  const abi::ListNeeds& needs_;
  std::map<std::pair<int, int>, OfType> of_types_;  ///< A key is an interaction and a type.
  std::vector<std::int64_t> counts_;                ///< The types had so many particles then.
  Buffer<double> results_;
};

}  // namespace pdsl::runtime
