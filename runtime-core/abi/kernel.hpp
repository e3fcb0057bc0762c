#pragma once
// What a module and the runtime pass to one another. A change here or in description.hpp needs a new `version`,
// unless it only adds something that earlier modules and runtimes can do without.

#include <cstdint>

namespace pdsl::abi {

constexpr int version = 2;
/// Modules of this version and later ones still run.
constexpr int oldest_version = 1;
constexpr int max_dimension = 8;
/// A pack's record is split over planes of this many doubles, which is one 256-bit load.
constexpr int plane_width = 4;
constexpr int planes_for(int fields) { return (fields + plane_width - 1) / plane_width; }
/// Particles in a slice of a list on a GPU. It sets a layout and assumes nothing of the warp.
constexpr int gpu_slice_width = 32;
/// Rows that a kernel may take at once. A slice of neighbours is followed by padding, up to a multiple of this.
constexpr int bundle(int slice_width) { return slice_width == gpu_slice_width ? 1 : slice_width == 8 ? 4 : 2; }
/// Rows in a slice of whole groups. A CPU overlaps them, and a GPU has a thread for each group.
constexpr int whole_group_rows(int slice_width) { return slice_width == gpu_slice_width ? 1 : 8; }
/// What fills the rows that a particle does not need in a list of groups.
constexpr std::uint32_t no_group = 0xFFFFFFFF;
constexpr std::uint64_t never = ~std::uint64_t{0};
constexpr int site_bits = 24;

/// The box as kernels see it. A row of a matrix is one vector, and the rows of open axes are zero.
struct Geometry {
  double origin[max_dimension];
  double lengths[max_dimension];
  double volume;
  double cell[max_dimension][max_dimension];  ///< The user's edges.
  double cell_dual[max_dimension][max_dimension];
  double basis[max_dimension][max_dimension];  ///< The same lattice, with edges as short and square as can be.
  double dual[max_dimension][max_dimension];
  double allowed_move_squared;  ///< How far a particle may go before the neighbour lists may be stale.
  double safe_squared;          ///< A separation below this is its own nearest image.
  const double* facets;         ///< The lattice vectors that bound the Voronoi cell. None unless the box is tilted.
  std::int32_t facet_count;
  std::int32_t periodic;  ///< Whether any axis is.
};

/// Lets the host queue launches ahead. A kernel that finds the lists stale, or a fault, lowers `halt` to its own
/// ticket, and every launch with a later ticket then does nothing.
struct Control {
  std::uint64_t halt = never;
  std::uint64_t fault = never;  ///< The least of (slot << site_bits | site).

  /// A thread that lowers `fault` for an index out of range leaves that index in the note that its slot picks. Few
  /// threads ever do, so the last one's note is all but sure to stand. The seal tells whose it is, even if it is torn.
  struct Note {
    std::int64_t index = 0;
    std::uint64_t seal = 0;  ///< ~fault ^ index
  };
  static constexpr int note_count = 32;
  Note notes[note_count] = {};
};

/// Rows of a sliced ELL list: entry `offset + row * width + lane`.
struct Slice {
  std::int64_t offset;
  std::int64_t rows;
};

/// One array that a kernel uses. Binding::Kind says what the fields mean.
struct View {
  void* data;
  std::int64_t pitch;
  std::int64_t extra;
};

struct Launch {
  std::int64_t count;
  std::int64_t step;
  std::uint64_t seed;
  std::uint64_t ticket;
  Control* control;
  const Geometry* geometry;
  double* globals;
  double* results;
  std::uint8_t* strays;  ///< CPU only. For each slice, a bit for each lane that has made more than the allowed move.
  void* stream;          ///< GPU only.
  std::int32_t team;     ///< Threads: in all on the CPU, for each particle on a GPU.
};

/// Starts a kernel, and returns the vendor's error code.
using Entry = int (*)(const Launch*, const View*);

/// What a module exports, as `pdsl_module`.
struct Module {
  std::int32_t version;
  std::int32_t slice_width;
  const char* platform;      ///< cpu, cuda or hip, with "-emulated" if built for the emulator.
  const char* instructions;  ///< The CPU features that it needs, or the GPUs that it was built for.
  const char* description;   ///< A Description, as JSON.
  const Entry* kernels;
};

}  // namespace pdsl::abi
