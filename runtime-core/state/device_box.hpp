#pragma once

#include <optional>

#include "runtime-core/device/buffer.hpp"
#include "runtime-core/state/box.hpp"

namespace pdsl::runtime {

/// What a box that has been deformed since the lists were built must remember.
struct Deformation {
  Box anchored;    ///< The anchors are in this box.
  Matrix stretch;  ///< This matrix maps its edges to the present ones.
};

/// Keeps a simulation's box on its device, where a model may deform it. The host reads it back only when it is asked.
class DeviceBox {
 public:
  DeviceBox(Device& device, const Box& start);

  /// These two wait for the device if that may have deformed the box.
  const Box& present() const;
  std::optional<Deformation> deformation() const;
  /// Gives the box that the lists were built in.
  const Box& anchored() const { return anchored_; }
  /// If this is not set, the two boxes are the same.
  bool may_be_strained() const { return is_behind_device_ || stretch_.has_value(); }

  void set(const Box& box, const std::optional<Deformation>& deformation = {});
  /// Takes a new box to which the positions have been scaled, and which has the same periodic axes.
  void scale_to(const Box& box);
  /// Has the device deform the box, as abi::DeformBox says. It does not wait.
  void deform(const Word* slots, int site, Guard guard);
  /// Makes the present box that of the anchors.
  void forget_strain();
  /// Sets how far kernels let a particle be from its anchor.
  void set_limits(const StrainLimits& limits);

  const LiveBox* on_device() const { return live(); }
  const abi::Geometry* geometry_on_device() const { return &live()->geometry; }
  const double* walls_on_device() const { return live()->walls; }

 private:
  LiveBox* live() const { return reinterpret_cast<LiveBox*>(memory_.data()); }
  void catch_up() const;
  void upload();

  Device& device_;
  Buffer<Word> memory_;
  mutable Box present_;
  mutable std::optional<Square> stretch_;
  mutable bool is_behind_device_ = false;
  Box anchored_;
  StrainLimits limits_ = {};
};

}  // namespace pdsl::runtime
