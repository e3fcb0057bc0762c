#pragma once
// What a module's machine code and the runtime pass to one another. This file is pasted into every module, so it is
// C++17 and includes nothing of ours.
//
// A change here or in the description needs a new `version`, and an adapter in legacy/ for the modules before it. Only
// a new kind of binding, of plan step or of record does not, since a runtime refuses a module that has one it does not
// know.

#include <cstdint>

namespace pdsl::abi {

constexpr int version = 5;
constexpr int max_dimension = 8;

/// What a kernel computes in. The language's types are apart from these, in values.hpp. The last three have 32
/// bits, and only the pair loops of mixed precision use them.
enum class MachineType : std::int32_t { mask, i64, f64, mask32, i32, f32 };

/// How a pack stores its records. A record is split over planes, and each plane is an array of its own.
struct RecordLayout {
  MachineType field_type;
  std::int32_t fields_in_plane;
  /// The last record of a pack with ghosts pads the lists. It lies at this coordinate of the first axis, so far away
  /// that the square of its distance is infinite, though the separation is not.
  double padding_coordinate;
};

/// A plane of four doubles is one 256-bit load.
constexpr int plane_width = 4;
constexpr RecordLayout double_records = {MachineType::f64, plane_width, 0x1.5555555555555p600};
/// A module in mixed precision has these in the packs of its neighbour loops, and `double_records` in the rest. A plane
/// is 16 bytes, and a pitch counts its fields. No place is far from all others, so a kernel knows padding by its entry.
constexpr RecordLayout float_records = {MachineType::f32, plane_width, 0};
constexpr int planes_for(int fields) { return (fields + plane_width - 1) / plane_width; }

/// How a sliced list is stored. Entry `offset + row * slice_width + lane` belongs to one lane of one row of a slice.
struct ListLayout {
  std::int32_t slice_width;
  std::int32_t entry_scale;  ///< An entry is the number of a record times this.
  /// A kernel may take this many rows of neighbours at once, so a slice is padded up to a multiple of it.
  std::int32_t rows_in_bundle;
  std::int32_t rows_of_whole_groups;  ///< A slice of whole groups has this many rows.
};

/// On a GPU a row of a slice is one 128-byte line, whatever the width of a warp. There is a thread for each whole
/// group.
constexpr ListLayout gpu_lists = {32, plane_width, /*rows_in_bundle=*/4, /*rows_of_whole_groups=*/1};

/// No module has more lanes in a slice. Columns are padded to a multiple of this.
constexpr int widest_slice = 32;
/// This is the group's number in the rows that a particle does not need.
constexpr std::uint32_t no_group = 0xFFFFFFFF;
/// For exact images, coordinates are rounded to the last place of this many times the box's bound on their axis. That
/// costs three bits, and serves a reach of several boxes.
constexpr double exact_image_factor = 8;

struct Slice {
  std::int64_t offset;
  std::int64_t rows;
};

/// Component k of slot i is `data[k * pitch + (i & slot_mask)]`. With a mask of zero, all particles have one value.
struct ColumnArray {
  double* data;
  std::int64_t pitch;
  std::int64_t slot_mask;
};

struct ParticleCount {
  std::int64_t count;
};

/// The tables come in this form too. They have two planes, the second of which repeats the first in floats.
struct RecordsToRead {
  const double* data;
  std::int64_t pitch;       ///< Planes are this many fields apart.
  std::int64_t real_count;  ///< In a pack, the records after these are ghosts.
};

struct RecordsToWrite {
  double* data;
  std::int64_t pitch;      ///< Planes are this many fields apart.
  std::int64_t own_first;  ///< In a pack, slot i has record `own_first + i`.
};

/// A row has one entry for each lane. The last two fields are hints, and change no result.
struct NeighborList {
  const std::uint32_t* entries;
  const Slice* slices;
  std::int64_t own_first;  ///< If the type has records in the pack, slot i has record `own_first + i`.
  std::int64_t spread;     ///< Its neighbours lie up to about this many records to either side of that one.
  bool pays_to_prune;      ///< So many entries are outside the cutoff that it pays to drop them first.
};

/// A row has the group's number for each lane, and then an entry for each member that it lists.
struct GroupList {
  const std::uint32_t* entries;
  const Slice* slices;
  std::int64_t own_first;  ///< Slot i has record `own_first + i`.
};

/// Component k of group g is `data[k * pitch + g]`.
struct GroupConstants {
  const double* data;
  std::int64_t pitch;
};

/// Word k of the `with` entries of group g is `data[g * words_in_row + k]`. Only groups with state come in this form.
struct GroupState {
  double* data;
  std::int64_t words_in_row;
};

/// Each entry of a neighbour list has the words of its pair's state. For each row of the list there is a row of the
/// first word, then one of the second, and so on.
struct PairState {
  double* data;
  const std::uint32_t* entries;  ///< These are those of the list.
};

/// The memory of a neighborhood. An edge is an entry of its list. A kernel moves each lane's edges that are inside the
/// cutoff up to the first rows, and leaves a record there for the neighbour.
struct Edges {
  static constexpr std::uint32_t outside = 0xFFFFFFFF;
  std::uint32_t* lags;  ///< An edge's record is so many places before the edge itself, unless this is `outside`.
  double* records;
  std::int64_t pitch;  ///< Planes of records are this many fields apart.
  /// The kernel keeps values of each edge here, between its passes. A CPU has room for one slice for each thread, and
  /// a GPU has room for the whole list.
  double* staged;
  std::int64_t most_rows;  ///< No slice has more rows, with its padding.
};

/// A kernel asks for an event by adding a record here. There is room for all that the kernels of a step can ask for.
struct RequestList {
  double* records;
  std::uint64_t* count;
};

/// The bins of histograms, in several copies that are added up afterwards. Each copy has `widest_slice` spare words
/// before its first bin.
struct Tallies {
  std::uint64_t* bins;
  std::int64_t pitch;   ///< Copies are this many words apart.
  std::int64_t copies;  ///< A CPU has one for each thread.
};

/// One argument of a kernel. The kernel's Binding says which member it is.
union Argument {
  ColumnArray column;
  ParticleCount count;
  RecordsToRead records_to_read;
  RecordsToWrite records_to_write;
  NeighborList neighbors;
  GroupList groups;
  GroupConstants group_constants;
  RequestList requests;
  Tallies tallies;
  GroupState group_state;
  PairState pair_state;
  Edges edges;
};
static_assert(sizeof(Argument) == sizeof(NeighborList), "built modules count on the size of an argument");

/// How the box has been deformed since the lists were built. The anchors stay in the box of that time, so that no
/// rounding can carry one across a face.
struct Strain {
  std::int32_t is_there;         ///< Without a strain, the next three are as in the Geometry.
  double origin[max_dimension];  ///< This and `dual` belong to the box of the anchors.
  double dual[max_dimension][max_dimension];
  double basis[max_dimension][max_dimension];  ///< These are the reduced edges of that box, deformed.
  double undo[max_dimension][max_dimension];   ///< This matrix takes a vector back into that box.
  double least_stretch;                        ///< No vector has shrunk to less than this part of its length.
};

/// The box as kernels see it. A row of a matrix is one vector, and the rows of open axes are zero.
struct Geometry {
  double origin[max_dimension];
  double lengths[max_dimension];
  double volume;
  double cell[max_dimension][max_dimension];  ///< These are the user's edges.
  double cell_dual[max_dimension][max_dimension];
  double basis[max_dimension][max_dimension];  ///< This is the same lattice, with edges as short and square as can be.
  double dual[max_dimension][max_dimension];
  double allowed_move_squared;  ///< The lists may miss a pair once a particle is farther than this from its anchor.
  double safe_squared;          ///< A separation below this is its own nearest image.
  const double* facets;         ///< These lattice vectors bound the Voronoi cell. Only a tilted box has them.
  std::int32_t facet_count;
  std::int32_t periodic;  ///< This is 1 if any axis is periodic.
  // A module of version 4 knows no more than the above.
  double edges[max_dimension][max_dimension];  ///< These are the user's edges, with those of the open axes.
  Strain strain;
};

constexpr std::uint64_t never = ~std::uint64_t{0};
constexpr int site_bits = 24;
/// The ticket of the end of a time step has all these bits set, and those of the step's work lie just below it.
constexpr std::uint64_t end_of_step_bits = 0xFFFFFFFF;

/// Lets the host queue launches ahead. A kernel that finds a particle past half the skin, or a fault, lowers `halt` to
/// its own ticket. Every launch with a later ticket then does nothing.
struct Control {
  std::uint64_t halt = never;
  std::uint64_t fault = never;  ///< This is the least `slot << site_bits | site` of all faults.

  /// A thread that lowers `fault` for an index out of range leaves that index in the note that its slot picks. Few
  /// threads ever do, so the last one's note is all but sure to stand.
  struct Note {
    std::int64_t index = 0;
    std::uint64_t seal = 0;  ///< This is `~fault ^ index`. It tells whose note this is, even if the note is torn.
  };
  static constexpr int note_count = 32;
  Note notes[note_count] = {};
  // A module of version 4 knows no more than the above.
  /// A kernel that asks for an event sets this. On a GPU it also lowers `halt` to the ticket of the end of its step.
  std::uint64_t has_requests = 0;
  std::int64_t stage_start = 0;  ///< The stage began at this time step.
};

struct Launch {
  std::int64_t count;  ///< The kernel has this many lanes with work.
  std::int64_t step;
  std::uint64_t seed;
  std::uint64_t ticket;
  Control* control;
  const Geometry* geometry;
  double* globals;
  double* results;
  /// This has a byte for each slice. Where the device audits its lists, a bit marks a lane that is past half the skin.
  std::uint8_t* past_half_skin;
  void* stream;       ///< The device sets this, if it has streams.
  std::int32_t team;  ///< The device sets this: the threads in all on a CPU, and for each particle on a GPU.
};

/// Starts a kernel from the module's own code on the host, and returns the vendor's error code.
using Entry = int (*)(const Launch*, const Argument*);

/// A GPU's kernels are started in blocks of this many threads, which is a multiple of every vendor's warp.
constexpr int gpu_block_threads = 128;
/// A GPU's kernel takes a Launch and an array of its arguments, which has at least one element. If it has more than
/// this many, the kernel takes their address instead. All parameters must fit 4,096 bytes, with some of AMD's own.
constexpr int most_arguments_by_value = 90;

/// All kernels of a module, in a form that a GPU's driver loads.
struct GpuBinary {
  const char* architectures;  ///< These are joined by "+".
  const void* code;
};

/// What a module exports, as `pdsl_module`. In every version the first field is the version.
struct Module {
  std::int32_t version;
  std::int32_t is_emulated;
  const char* target;        ///< This is cpu, cuda or hip.
  const char* instructions;  ///< These are the CPU features that the code needs, or the GPUs that it was built for.
  const char* description;   ///< This is a Description, as JSON.
  const Entry* kernels;      ///< This is null in a module for a GPU, which is data alone.
  RecordLayout records;
  ListLayout lists;

  // A module of version 3 ends here. It has `kernels` on every target.
  const GpuBinary* binaries;  ///< The best comes first. After the last is one with no code.
  const char* const* kernel_names;
};

}  // namespace pdsl::abi
