#include "runtime-core/state/tables.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <limits>

namespace pdsl::runtime {
namespace {

/// Gives the place of each point. Those that are even but for their rounding are taken to be so.
std::vector<double> knots_of(const Spline& table, double scale, double shift, bool& is_even) {
  constexpr double tolerance = 1e-9;
  std::vector<double> knots;
  is_even = true;
  for (const double x : table.x) {
    const double place = std::fma(x, scale, shift);
    is_even = is_even && std::abs(place - static_cast<double>(knots.size())) <= tolerance;
    knots.push_back(place);
  }
  for (std::size_t at = 0; is_even && at < knots.size(); ++at) knots[at] = static_cast<double>(at);
  return knots;
}

void add_pieces(const Spline& table, const std::vector<double>& knots, double scale, std::vector<double>& pieces) {
  // The knot of the first line is one cell before the first point.
  const double first_slope = table.slopes.front() / scale;
  pieces.insert(pieces.end(), {table.y.front() - first_slope, first_slope, 0, 0});
  for (std::size_t at = 0; at + 1 < knots.size(); ++at) {
    const double width = knots[at + 1] - knots[at];
    const double left = table.slopes[at] / scale;
    const double right = table.slopes[at + 1] / scale;
    if (!(width > 0)) {  // No place lies between two points that are so close.
      pieces.insert(pieces.end(), {table.y[at], left, 0, 0});
      continue;
    }
    const double chord = (table.y[at + 1] - table.y[at]) / width;
    pieces.insert(pieces.end(), {table.y[at], left, (3 * chord - 2 * left - right) / width,
                                 (left + right - 2 * chord) / (width * width)});
  }
  pieces.insert(pieces.end(), {table.y.back(), table.slopes.back() / scale, 0, 0});
}

void add_guide(const std::vector<double>& knots, std::vector<double>& pieces) {
  const auto cells = std::ssize(knots) - 1;
  const std::int64_t first_knot = std::ssize(pieces) + cells + 3;
  pieces.push_back(static_cast<double>(first_knot));
  for (std::int64_t cell = 0; cell <= cells; ++cell) {
    const auto passed = std::ranges::upper_bound(knots, static_cast<double>(cell)) - knots.begin();
    pieces.push_back(static_cast<double>(first_knot + passed));
  }
  pieces.push_back(static_cast<double>(first_knot + std::ssize(knots)));
  pieces.push_back(knots.front() - 1);
  pieces.insert(pieces.end(), knots.begin(), knots.end());
  pieces.resize((pieces.size() + abi::plane_width - 1) / abi::plane_width * abi::plane_width);
}

void count_alike(abi::Words& fields, std::size_t count) {
  using enum abi::TableField;
  const auto at = [&](abi::TableField field, std::size_t number) -> abi::Word& {
    return fields[static_cast<std::size_t>(field) * count + number];
  };
  double run = 0;
  for (std::size_t number = count; number-- > 0;) {
    const auto is_as_in_next = [&](abi::TableField field) { return at(field, number) == at(field, number + 1); };
    const bool goes_on =
        run > 0 && std::ranges::all_of(std::array{lowest, highest, scale, shift, cells, guide}, is_as_in_next);
    run = goes_on ? run + 1 : 1;
    at(alike, number) = abi::word(run);
  }
}

void add_floats(std::vector<double>& pieces) {
  const std::vector<float> floats(pieces.begin(), pieces.end());
  pieces.resize(pieces.size() + floats.size() / 2);
  std::memcpy(pieces.data() + floats.size(), floats.data(), floats.size() * sizeof(float));
}

}  // namespace

PackedTables pack_tables(const std::vector<Spline>& tables) {
  PackedTables packed{abi::Words(tables.size() * abi::table_fields), {}};
  for (std::size_t number = 0; number < tables.size(); ++number) {
    const Spline& table = tables[number];
    const auto set = [&](abi::TableField field, double value) {
      packed.fields[static_cast<std::size_t>(field) * tables.size() + number] = abi::word(value);
    };
    // An argument that misses an end by its rounding alone is not past it.
    const double slack = 0x1p-48 * std::max(std::abs(table.x.front()), std::abs(table.x.back()));
    const double margin = table.continues ? std::numeric_limits<double>::infinity() : slack;
    set(abi::TableField::lowest, table.x.front() - margin);
    set(abi::TableField::highest, table.x.back() + margin);

    const auto cells = static_cast<double>(table.x.size() - 1);
    const double scale = cells / (table.x.back() - table.x.front());
    const double shift = -table.x.front() * scale;
    set(abi::TableField::cells, cells);
    set(abi::TableField::scale, scale);
    set(abi::TableField::shift, shift);

    bool is_even = true;
    const std::vector<double> knots = knots_of(table, scale, shift, is_even);
    set(abi::TableField::first_piece, 0x1p52 + static_cast<double>(packed.pieces.size() + abi::plane_width));
    add_pieces(table, knots, scale, packed.pieces);
    set(abi::TableField::guide, is_even ? 0 : static_cast<double>(packed.pieces.size() + 1));
    if (!is_even) add_guide(knots, packed.pieces);
  }
  if (packed.pieces.size() > std::numeric_limits<std::uint32_t>::max()) {
    throw UserError("the tables have too many points");
  }
  count_alike(packed.fields, tables.size());
  packed.doubles = std::ssize(packed.pieces);
  add_floats(packed.pieces);
  return packed;
}

}  // namespace pdsl::runtime
