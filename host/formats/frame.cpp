#include "host/formats/frame.hpp"

#include <fmt/compile.h>
#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "host/formats/elements.hpp"
#include "host/text/words.hpp"
#include "runtime-core/abi/errors.hpp"

namespace pdsl::formats {

std::string Label::word() const {
  std::string result = text();
  const auto breaks_a_word = [](unsigned char byte) { return byte <= ' '; };
  std::ranges::replace_if(result, breaks_a_word, '_');
  return result;
}

std::string Label::symbol() const { return element.empty() && is_element(name) ? name : element; }

std::vector<std::int64_t> numbers_of(const std::vector<Label>& labels) {
  std::vector<std::int64_t> numbers;
  for (const Label& label : labels) {
    if (const std::optional<std::int64_t> number = text::to_integer(label.name)) numbers.push_back(*number);
  }
  if (std::set(numbers.begin(), numbers.end()).size() == labels.size()) return numbers;
  const bool has_numbers = std::ranges::all_of(labels, [](const Label& label) { return label.number.has_value(); });
  numbers.clear();
  for (const Label& label : labels) numbers.push_back(has_numbers ? *label.number : std::ssize(numbers) + 1);
  return numbers;
}

const Column* Frame::find(std::string_view name) const {
  const auto found = std::ranges::find(columns, name, &Column::name);
  return found == columns.end() ? nullptr : &*found;
}

std::vector<std::int64_t> rows_of_ids(const Frame& frame, const std::vector<std::int64_t>& ids) {
  runtime::Ranks& ranks = *frame.ranks;
  const std::vector<abi::Words> last_ids =
      ranks.gather({frame.ids.end() - (frame.ids.empty() ? 0 : 1), frame.ids.end()});
  std::map<std::int64_t, int> rank_by_last_id;
  for (int rank = 0; rank < ranks.count(); ++rank) {
    if (!last_ids[rank].empty()) rank_by_last_id[abi::integer(last_ids[rank][0])] = rank;
  }
  const auto holder = [&](runtime::Row id) {
    const auto found = rank_by_last_id.lower_bound(abi::integer(id[0]));
    return found == rank_by_last_id.end() ? ranks.own() : found->second;
  };
  const std::int64_t first_row = ranks.sum_before(std::ssize(frame.ids));
  const auto find_row = [&](runtime::Row id, abi::Words& rows) {
    const auto found = std::ranges::lower_bound(frame.ids, abi::integer(id[0]));
    const bool is_there = found != frame.ids.end() && *found == abi::integer(id[0]);
    rows.push_back(is_there ? first_row + (found - frame.ids.begin()) : -1);
  };
  return runtime::keys_of(runtime::ask(ranks, {ids.begin(), ids.end()}, 1, holder, 1, find_row), 1);
}

std::vector<std::string> element_names(const std::string& name, const abi::Type& type) {
  std::vector<std::string> names = {name};
  for (const int length : type.shape) {
    std::vector<std::string> longer;
    for (const std::string& start : names) {
      for (int index = 0; index < length; ++index) longer.push_back(fmt::format("{}_{}", start, index));
    }
    names = std::move(longer);
  }
  return names;
}

void append_value(std::string& text, abi::Word value, abi::Scalar scalar) {
  std::array<char, 32> digits{};
  text.append(digits.data(), scalar == abi::Scalar::real
                                 ? fmt::format_to(digits.data(), FMT_COMPILE("{}"), abi::real(value))
                                 : fmt::format_to(digits.data(), FMT_COMPILE("{}"), abi::integer(value)));
}

void append_values(std::string& text, const Column& column, std::size_t particle) {
  const std::size_t size = column.type.size();
  for (const abi::Word value : std::span(column.values).subspan(particle * size, size)) {
    append_value(text += ' ', value, column.type.scalar);
  }
}

Cell cell_in_3d(const Frame& frame) {
  Cell cell = frame.cell.value();
  for (std::size_t axis = cell.edges.size(); axis < 3; ++axis) {
    cell.edges.emplace_back(3)[axis] = 1;
    cell.origin.push_back(-0.5);
    cell.periodic.push_back(false);
  }
  for (Vector& edge : cell.edges) edge.resize(3);
  return cell;
}

bool is_triangular(const Matrix& edges) {
  return edges[0][1] == 0 && edges[0][2] == 0 && edges[1][2] == 0 && edges[0][0] > 0 && edges[1][1] > 0 &&
         edges[2][2] > 0;
}

Cell triangular_cell(const Frame& frame, std::string_view format) {
  Cell cell = cell_in_3d(frame);
  if (is_triangular(cell.edges)) return cell;
  throw UserError(fmt::format(
      "{} needs a right-handed box with its first vector along x and its second in the xy plane\nhelp: write an "
      ".extxyz file",
      format));
}

double edge_length(const Vector& edge) { return std::sqrt(runtime::dot(edge, edge)); }

std::array<double, 3> cosines_of_angles(const Matrix& edges) {
  const auto cosine = [](const Vector& one, const Vector& other) {
    return runtime::dot(one, other) / std::sqrt(runtime::dot(one, one) * runtime::dot(other, other));
  };
  return {cosine(edges[1], edges[2]), cosine(edges[0], edges[2]), cosine(edges[0], edges[1])};
}

Cell with_least_tilt(Cell cell) {
  Matrix& edges = cell.edges;
  const auto size = static_cast<int>(edges.size());
  bool is_lower = true;
  for (int edge = 0; edge < size; ++edge) {
    for (int axis = edge + 1; axis < size; ++axis) is_lower = is_lower && edges[edge][axis] == 0;
  }
  // Each change shortens an edge, or in a triangular cell settles one tilt for good.
  for (bool has_changed = true; std::exchange(has_changed, false);) {
    for (int edge = 0; edge < size; ++edge) {
      for (int other = is_lower ? edge - 1 : size - 1; other >= 0; --other) {
        if (other == edge || !cell.periodic[other]) continue;
        const double lean = is_lower
                                ? edges[edge][other] / edges[other][other]
                                : runtime::dot(edges[edge], edges[other]) / runtime::dot(edges[other], edges[other]);
        if (std::abs(lean) <= 0.5 + 1e-9) continue;
        for (int axis = 0; axis < size; ++axis) edges[edge][axis] -= std::round(lean) * edges[other][axis];
        has_changed = true;
      }
    }
  }
  return cell;
}

void add_edges(Frame& frame, std::size_t particle, const std::array<double, 3>& cells) {
  for (int edge = 0; edge < 3; ++edge) {
    for (int axis = 0; axis < 3 && cells[edge] != 0; ++axis) {
      frame.positions[3 * particle + axis] += cells[edge] * frame.cell->edges[edge][axis];
    }
  }
}

Wrapped wrap_positions(const Frame& frame) {
  const Cell cell = cell_in_3d(frame);
  const Matrix duals = runtime::duals_of(cell.edges);
  Wrapped wrapped{frame.positions, std::vector<std::int64_t>(frame.positions.size())};
  for (std::size_t first = 0; first < frame.positions.size(); first += 3) {
    for (int edge = 0; edge < 3; ++edge) {
      double cells = 0;
      for (int axis = 0; axis < 3; ++axis) {
        cells += (frame.positions[first + axis] - cell.origin[axis]) * duals[edge][axis];
      }
      if (!cell.periodic[edge] || !(std::abs(cells) < 0x1p31)) continue;  // An image flag has 32 bits.
      wrapped.images[first + edge] = static_cast<std::int64_t>(std::floor(cells));
      for (int axis = 0; axis < 3; ++axis) {
        wrapped.positions[first + axis] -= std::floor(cells) * cell.edges[edge][axis];
      }
    }
  }
  return wrapped;
}

}  // namespace pdsl::formats
