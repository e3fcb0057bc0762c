#include "host/run_file/spacing.hpp"

#include <cmath>

namespace pdsl::host {

Spacing Spacing::of(const Entry& table) {
  const std::optional<Entry> every = table.find("every");
  if (!every) return {};
  if (!every->has_table() || every->is_list()) return {.stride = every->integer(1)};
  const Entry count = every->only({"per_decade"}).at("per_decade");
  constexpr std::int64_t most_per_decade = 1'000'000;
  if (count.integer(1) > most_per_decade) count.fail(fmt::format("`per_decade` may be at most {}", most_per_decade));
  return {.per_decade = count.integer(1)};
}

std::int64_t Spacing::first_from(std::int64_t step) const {
  if (stride > 0) return abi::Range{0, abi::Range::endless, stride}.next(step);
  if (per_decade == 0) return abi::Range::endless;
  if (step <= 1) return step;
  const auto density = static_cast<double>(per_decade);
  for (auto k = static_cast<std::int64_t>(density * std::log10(static_cast<double>(step) - 0.5)) - 1;; ++k) {
    const double due = std::round(std::pow(10.0, static_cast<double>(k) / density));
    if (due >= 0x1p63) return abi::Range::endless;
    if (static_cast<std::int64_t>(due) >= step) return static_cast<std::int64_t>(due);
  }
}

}  // namespace pdsl::host
