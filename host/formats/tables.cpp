#include "host/formats/tables.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace pdsl::formats {
namespace {

/// The slope is a weighted mean of the chords to the other points, which makes it exact for a line.
double slope_at(const std::vector<double>& x, const std::vector<double>& y, std::size_t own) {
  const std::size_t count = std::min<std::size_t>(x.size(), 5);
  const std::size_t first = std::min(own - std::min<std::size_t>(own, 2), x.size() - count);
  double slope = 0;
  for (std::size_t end = first; end < first + count; ++end) {
    if (end == own) continue;
    double weight = 1;
    for (std::size_t other = first; other < first + count; ++other) {
      if (other != own && other != end) weight *= (x[own] - x[other]) / (x[end] - x[other]);
    }
    slope += weight * (y[end] - y[own]) / (x[end] - x[own]);
  }
  return slope;
}

void check_points(const std::vector<double>& x, const std::vector<double>& y) {
  constexpr std::size_t most_points = 1 << 22;
  if (x.size() != y.size()) {
    throw UserError(fmt::format("a table needs a `y` for each `x`, but has {} for {}", y.size(), x.size()));
  }
  if (x.size() < 2 || x.size() > most_points) {
    throw UserError(fmt::format("a table has from 2 to {} points, but this has {}", most_points, x.size()));
  }
  for (std::size_t at = 0; at < x.size(); ++at) {
    if (!std::isfinite(x[at]) || !std::isfinite(y[at])) {
      throw UserError(fmt::format("a table's points must be finite, but one is ({}, {})", x[at], y[at]));
    }
    if (at > 0 && x[at] <= x[at - 1]) {
      throw UserError(fmt::format("a table's `x` must rise, but {} follows {}", x[at], x[at - 1]));
    }
  }
}

}  // namespace

void check_spline(const Spline& table) {
  check_points(table.x, table.y);
  if (table.slopes.size() != table.x.size()) throw UserError("a table needs a slope for each point, or for none");
  const runtime::PackedTables packed = runtime::pack_tables({table});
  const auto is_finite = [](double number) { return std::isfinite(number); };
  const double scale = abi::real(packed.fields[static_cast<int>(abi::TableField::scale)]);
  if (!std::isnormal(scale) || !std::ranges::all_of(packed.pieces, is_finite)) {
    throw UserError("this table is too steep or too wide for f64");
  }
}

Spline spline_through(std::vector<double> x, std::vector<double> y) {
  check_points(x, y);
  std::vector<double> slopes(x.size());
  for (std::size_t at = 0; at < x.size(); ++at) slopes[at] = slope_at(x, y, at);
  Spline table{std::move(x), std::move(y), std::move(slopes)};
  check_spline(table);
  return table;
}

void PointList::add(const text::Lines& lines, std::string_view field, double x, double y) {
  if (!x_.empty() && x <= x_.back()) {
    lines.fail(fmt::format("a table's arguments must rise, but {} follows {}", x, x_.back()), field);
  }
  x_.push_back(x);
  y_.push_back(y);
}

Spline PointList::spline(const text::Lines& lines) const {
  try {
    return spline_through(x_, y_);
  } catch (const UserError& fault) {
    lines.fail(fault.what());
  }
}

void warn_if_cut_short(const text::Lines& lines, Warnings& warnings) {
  if (!lines.stops_within_value()) return;
  warnings.push_back(lines.warning("the file stops within this line, so its last number may be cut short"));
}

}  // namespace pdsl::formats
