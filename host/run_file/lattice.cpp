#include "host/run_file/lattice.hpp"

#include <numbers>
#include <numeric>

namespace pdsl::host {
namespace {

struct LatticeKind {
  std::string name;
  runtime::Vector shape;  ///< This is empty for a cube of any dimension.
  runtime::Matrix sites;  ///< These are the sites beside the one at the corner.
};

const std::vector<LatticeKind> lattice_kinds = {
    {"sc", {}, {}},
    {"bcc", {1, 1, 1}, {{0.5, 0.5, 0.5}}},
    {"fcc", {1, 1, 1}, {{0.5, 0.5, 0}, {0.5, 0, 0.5}, {0, 0.5, 0.5}}},
    {"square", {1, 1}, {}},
    {"hex", {1, std::numbers::sqrt3}, {{0.5, 0.5}}},
    {"diamond",
     {1, 1, 1},
     {{0.5, 0.5, 0},
      {0.5, 0, 0.5},
      {0, 0.5, 0.5},
      {0.25, 0.25, 0.25},
      {0.75, 0.75, 0.25},
      {0.75, 0.25, 0.75},
      {0.25, 0.75, 0.75}}},
    {"hcp", {1, std::numbers::sqrt3, std::sqrt(8.0 / 3)}, {{0.5, 0.5, 0}, {0.5, 5.0 / 6, 0.5}, {0, 1.0 / 3, 0.5}}}};

runtime::Matrix sites_of(const Entry& basis, std::size_t dimension) {
  runtime::Matrix sites;
  for (const Entry& site : basis.items()) {
    const runtime::Vector place = site.reals();
    if (place.size() != dimension) site.fail(fmt::format("a site needs {} numbers, as `cells` has", dimension));
    const auto is_the_same = [&](const runtime::Vector& other) {
      return std::ranges::equal(place, other,
                                [](double x, double y) { return std::abs(std::remainder(x - y, 1)) < 1e-12; });
    };
    if (std::ranges::any_of(sites, is_the_same)) site.fail("an earlier site is at this place, or a whole cell from it");
    sites.push_back(place);
  }
  if (sites.empty()) basis.fail("`basis` needs at least one site");
  return sites;
}

}  // namespace

Lattice::Lattice(Entry table) : table_(std::move(table)) {
  table_.only({"kind", "cells", "density", "spacing", "offset", "basis"});
  const std::optional<Entry> basis = table_.find("basis");
  const std::optional<Entry> name = basis ? table_.find("kind") : table_.at("kind");
  const auto index_of_kind = [&] { return index_named(lattice_kinds, name->string(), "there is no lattice"); };
  const LatticeKind& kind = lattice_kinds[name ? located(name->span(), index_of_kind) : 0];
  const Entry cells = table_.at("cells");
  for (const Entry& count : cells.items()) cells_.push_back(count.integer(1));
  shape_ = kind.shape.empty() ? runtime::Vector(std::clamp(dimension(), 1, abi::max_dimension), 1) : kind.shape;
  if (cells_.size() != shape_.size()) {
    cells.fail(
        fmt::format("`cells` of a `{}` lattice needs {} numbers, but has {}", kind.name, shape_.size(), cells_.size()));
  }
  sites_ = kind.sites;
  sites_.emplace(sites_.begin(), cells_.size());
  const std::optional<Entry> offset = table_.find("offset");
  offset_ = offset ? offset->reals() : sites_[0];
  if (basis) sites_ = sites_of(*basis, cells_.size());
  if (offset && offset_.size() != cells_.size()) offset->fail(fmt::format("`offset` needs {} numbers", cells_.size()));
  if (const std::optional<Entry> size = table_.one_of({"density", "spacing"})) {
    const double volume = std::accumulate(shape_.begin(), shape_.end(), 1.0, std::multiplies());
    spacing_ = size->name() == "spacing"
                   ? size->positive()
                   : std::pow(static_cast<double>(sites_.size()) / size->positive() / volume, 1.0 / dimension());
  }
}

std::optional<runtime::Vector> Lattice::lengths() const {
  if (!spacing_) return std::nullopt;
  runtime::Vector result;
  for (int axis = 0; axis < dimension(); ++axis) {
    result.push_back(*spacing_ * shape_[axis] * static_cast<double>(cells_[axis]));
  }
  return result;
}

double Lattice::count() const {
  return std::accumulate(cells_.begin(), cells_.end(), static_cast<double>(sites_.size()),
                         [](double product, std::int64_t count) { return product * static_cast<double>(count); });
}

abi::Words Lattice::positions(const runtime::Box& box, runtime::Block sites) const {
  if (box.dimension() != dimension()) {
    table_.fail(fmt::format("this lattice has {} dimensions, and the box has {}", dimension(), box.dimension()));
  }
  const std::optional<runtime::Vector> own_lengths = lengths();
  const runtime::Matrix edges = own_lengths ? Box(*own_lengths).vectors : box.edges();
  abi::Words words;
  words.reserve(sites.size() * dimension());
  for (std::int64_t site = sites.first; site < sites.end; ++site) {
    auto point = std::to_array(box.geometry().origin);
    std::int64_t cell = site / std::ssize(sites_);
    for (int edge = 0; edge < dimension(); cell /= cells_[edge++]) {
      const double along =
          static_cast<double>(cell % cells_[edge]) + sites_[site % sites_.size()][edge] + offset_[edge];
      for (int axis = 0; axis < dimension(); ++axis) {
        point[axis] += along * (edges[edge][axis] / static_cast<double>(cells_[edge]));
      }
    }
    std::transform(point.begin(), point.begin() + dimension(), std::back_inserter(words), abi::word);
  }
  return words;
}

}  // namespace pdsl::host
