#include "runtime-core/state/device_box.hpp"

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <memory>

#include "runtime-core/abi/values.hpp"

namespace pdsl::runtime {
namespace {

Square identity_of(int dimension) {
  Square matrix{};
  for (int axis = 0; axis < dimension; ++axis) matrix.row[axis][axis] = 1;
  return matrix;
}

Square square_of(const double (&rows)[abi::max_dimension][abi::max_dimension]) {
  Square square{};
  std::memcpy(square.row, rows, sizeof rows);
  return square;
}

double squared_half(double skin) { return 0.5 * skin * (0.5 * skin); }

}  // namespace

DeviceBox::DeviceBox(Device& device, const Box& start)
    : device_(device), memory_(device), present_(start), anchored_(start) {
  memory_.reserve(sizeof(LiveBox) / sizeof(Word));
  upload();
}

void DeviceBox::catch_up() const {
  if (!is_behind_device_) return;
  const auto seen = std::make_unique<LiveBox>();
  device_.transfer(seen.get(), live(), offsetof(LiveBox, anchored_basis));
  is_behind_device_ = false;
  if (seen->geometry.strain.is_there == 0) return;
  const int dimension = present_.dimension();
  present_ =
      Box(to_matrix(square_of(seen->geometry.edges), dimension, dimension), present_.origin(), present_.periodic());
  stretch_ = seen->stretch;
}

const Box& DeviceBox::present() const {
  catch_up();
  return present_;
}

std::optional<Deformation> DeviceBox::deformation() const {
  catch_up();
  if (!stretch_) return std::nullopt;
  return Deformation{anchored_, to_matrix(*stretch_, anchored_.dimension(), anchored_.dimension())};
}

void DeviceBox::upload() {
  const auto box = std::make_unique<LiveBox>();
  abi::Geometry& geometry = box->geometry = present_.geometry();
  geometry.facets = walls_on_device();
  geometry.allowed_move_squared = squared_half(limits_.skin);
  const abi::Geometry& anchored = anchored_.geometry();
  std::memcpy(geometry.strain.origin, anchored.origin, sizeof anchored.origin);
  std::memcpy(geometry.strain.dual, anchored.dual, sizeof anchored.dual);
  std::memcpy(geometry.strain.basis, anchored.basis, sizeof anchored.basis);
  geometry.strain.least_stretch = 1;
  box->anchored_basis = square_of(anchored.basis);
  box->stretch = stretch_.value_or(identity_of(present_.dimension()));
  if (stretch_) box->describe_strain(present_.shape(), limits_);
  std::ranges::copy(present_.walls(), box->walls);
  device_.transfer(live(), box.get(), offsetof(LiveBox, walls) + present_.walls().size() * sizeof(double));
}

void DeviceBox::set(const Box& box, const std::optional<Deformation>& deformation) {
  present_ = box;
  anchored_ = deformation ? deformation->anchored : present_;
  stretch_ = deformation ? std::optional(to_square(deformation->stretch)) : std::nullopt;
  is_behind_device_ = false;
  upload();
}

/// The map is the sum over the edges of the new edge times the dual of the old.
void DeviceBox::scale_to(const Box& box) {
  const Algebra algebra{box.dimension()};
  const Matrix duals = duals_of(present().edges());
  Square map{};
  for (int edge = 0; edge < algebra.dimension; ++edge) {
    for (int axis = 0; axis < algebra.dimension; ++axis) {
      algebra.add_scaled(map.row[axis], box.edges()[edge][axis], duals[edge].data());
    }
  }
  stretch_ = stretch_ ? algebra.product(map, *stretch_) : map;
  present_ = box;
  upload();
}

void DeviceBox::deform(const Word* slots, int site, Guard guard) {
  const Deform job{.shape = anchored_.shape(),
                   .limits = limits_,
                   .box = live(),
                   .is_wanted = slots,
                   .matrix = reinterpret_cast<const double*>(slots + 1),
                   .control = guard.control,
                   .ticket = guard.ticket,
                   .site = site};
  device_.run(job, 1, guard);
  is_behind_device_ = true;
}

void DeviceBox::forget_strain() {
  catch_up();
  if (stretch_) set(present_);
}

void DeviceBox::set_limits(const StrainLimits& limits) {
  const bool has_same_skin = limits.skin == limits_.skin;
  limits_ = limits;
  catch_up();
  if (stretch_) return upload();
  if (has_same_skin) return;
  auto* square = reinterpret_cast<Word*>(&live()->geometry.allowed_move_squared);
  device_.run(Store{square, {abi::word(squared_half(limits.skin))}}, 1);
}

}  // namespace pdsl::runtime
