#include "runtime-core/long_range/method.hpp"

#include <fmt/format.h>

namespace pdsl::runtime {

void refuse_long_range(const abi::Site& site, const std::string& message, const std::string& help) {
  throw LocatedError(fmt::format("{} {}{}help: {}\n", site.headline, message, site.excerpt, help));
}

LongRangeMethod method_for(const abi::LongRange& need, const abi::Site& site, const Box& box, double accuracy) {
  const auto periods = std::ranges::count(box.periodic(), true);
  const std::string possible =
      "in three dimensions with two or three periodic axes the function must be 1/r, and with no periodic axis it may "
      "be any smooth one";
  if (periods > 0 && (box.dimension() != 3 || periods == 1)) {
    refuse_long_range(site,
                      fmt::format("cannot be summed in a box of {} dimension{} with {} periodic", box.dimension(),
                                  box.dimension() == 1 ? "" : "s", periods),
                      possible);
  }
  if (periods > 0 && need.sampler) refuse_long_range(site, "is not 1/r, and the box is periodic", possible);

  // Rounding alone makes errors of about a third of these.
  constexpr double finest_in_float = 1e-5;
  constexpr double finest_in_double = 1e-11;
  if (periods > 0 && need.is_float && accuracy < finest_in_float) {
    refuse_long_range(site, fmt::format("cannot reach an accuracy of {} in mixed precision", accuracy),
                      fmt::format("a float has digits for {} at best; use `precision = \"double\"`", finest_in_float));
  }
  if (accuracy < finest_in_double) {
    refuse_long_range(site, fmt::format("cannot reach an accuracy of {}", accuracy),
                      fmt::format("a double has digits for {} at best", finest_in_double));
  }
  return periods > 0 ? LongRangeMethod::ewald : LongRangeMethod::tree;
}

}  // namespace pdsl::runtime
