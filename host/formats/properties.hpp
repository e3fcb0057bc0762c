#pragma once
// Properties that several formats have a place for, such as the mass, and the quantities that stand for them.

#include "host/formats/frame.hpp"

namespace pdsl::formats {

/// Gives the names of the columns that may fill a quantity of this name. The first is the one that readers use.
const std::vector<std::string>& spellings_of(std::string_view name);

/// Gives the first column that stands for a property, and has `size` numbers for each particle.
const Column* find_property(const Frame& frame, std::string_view name, int size);

/// Gives a property of all particles, whose types may each spell it in their own way. Those that lack it get
/// `otherwise`, which also gives the size. There is none if no column stands for it.
std::optional<Column> gather_property(const Frame& frame, std::string_view name, const Vector& otherwise);

/// Gives a vector with three components for each particle, where the frame may have fewer dimensions.
std::optional<Column> gather_vector(const Frame& frame, std::string_view name);

/// Gives the diameter, or else twice the radius.
std::optional<Column> gather_diameter(const Frame& frame, double otherwise);

/// Factors that take lengths and velocities from one system of units to another.
struct Scale {
  double length = 1;
  double velocity = 1;

  Scale inverse() const { return {1 / length, 1 / velocity}; }
  bool operator==(const Scale&) const = default;
};
/// Multiplies the cell, the positions and the velocities.
void rescale(Frame& frame, Scale scale);

/// Gives a frame that was read a radius if it has only a diameter, and the other way round.
void imply_radius_or_diameter(Frame& frame);

}  // namespace pdsl::formats
