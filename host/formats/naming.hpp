#pragma once

#include <limits>

#include "host/formats/frame.hpp"

namespace pdsl::formats {

/// What the input of a run called things. No kernel needs it, but every writer does, so that it survives.
struct Naming {
  struct GroupType {
    std::int64_t kind = 0;  ///< This is an index into `group_kinds`.
    Label label;            ///< Its number counts from 1.
  };

  std::vector<Label> particle_types;  ///< A label's number is a value of the quantity `type`.
  std::vector<GroupType> group_types;
  std::int64_t has_label_sections = 0;
  /// A quantity that was filled from a column of another name has an entry here: `Type.quantity`, and that name.
  std::vector<std::pair<std::string, std::string>> meanings;

  // These are the lowest so far. LAMMPS's formats add what makes them 1, and that must not change as particles go.
  std::int64_t least_id = std::numeric_limits<std::int64_t>::max();
  std::int64_t least_type = 1;
};

}  // namespace pdsl::formats
