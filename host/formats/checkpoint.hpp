#pragma once
// The checkpoint file. docs/formats.md gives its layout. Every version that was released must stay readable. Something
// new goes in a section of its own, and a change within a section needs a new `checkpoint_version`.

#include "host/formats/archive.hpp"
#include "host/formats/formats.hpp"
#include "host/formats/naming.hpp"
#include "host/text/mapped_file.hpp"
#include "runtime-core/device/regions.hpp"
#include "runtime-core/state/long_range_settings.hpp"
#include "runtime-core/state/tables.hpp"

namespace pdsl::formats {

constexpr std::uint64_t checkpoint_version = 2;

struct Checkpoint {
  struct Values {
    std::string name;
    std::string type;  ///< This is spelled as in PDSL.
    abi::Words words;
  };
  struct Quantity {
    std::string name;
    std::string type;
    Bulk words = {};  ///< A single value stands for all particles.
  };
  struct Global {
    Values now;        ///< This has no words if the global has no value.
    abi::Words start;  ///< The run was begun with this value.
  };
  /// These are in the order of the ranks and then of the slots, which with the anchors settles the order of every sum.
  struct Particles {
    std::string name;
    Bulk ids;
    std::vector<Quantity> quantities;
    Bulk anchors;
    Bulk carried;
  };
  struct Groups {
    std::string name;
    std::string signature;  ///< This has its members and constants, as PDSL spells them.
    Bulk members;
    Bulk constants;
    Bulk types = {};  ///< These are as in runtime::GroupValues, in a section of their own.
  };
  struct File {
    std::string name;
    std::string contents;  ///< This says what it records, so that a resumed run does not mix two layouts.
    Mark mark;
  };
  /// Which settings were options of the command or the host, as opposed to the run file's or the model's.
  struct Given {
    std::int64_t seed = 0;
    std::int64_t simulation = 0;
    std::int64_t skin = 0;
    std::map<std::string, std::string> globals = {};  ///< Each expression has its text. Plain numbers have none.
    std::int64_t precision = 0;                       ///< The section `precision` has this.
  };

  /// A `call` in the source. It does not depend on how the model is compiled.
  struct Place {
    std::int64_t block = 0;   ///< This counts the simulation's blocks, `init` among them.
    std::int64_t filter = 0;  ///< This counts the block's filters. One that lists several types counts once for each.
    std::int64_t call = 0;    ///< This counts the filter's calls.
    bool operator==(const Place&) const = default;
  };
  /// A change that a callback has asked for, and that is to be made when the step ends.
  struct WaitingEdit {
    std::string kind;                               ///< This is insert, delete, delete where, connect or disconnect.
    std::string subject;                            ///< This names the particle type or the interaction.
    std::vector<std::int64_t> ids = {};             ///< These are the particles, or the members of the groups.
    std::map<std::string, abi::Words> values = {};  ///< The keys are quantities, or else `constants`.
    std::map<std::string, std::string> expressions = {};  ///< The keys are quantities, or else `where`.
  };

  /// Which stage the run is in. A run that has had none, and has not stopped, has these defaults.
  struct Stage {
    std::int64_t number = -1;  ///< This counts a run file's stages from 0.
    std::int64_t start = 0;
    std::int64_t is_after_another = 0;
    std::int64_t has_stopped = 0;
    std::map<std::string, abi::Words> globals = {};  ///< The stages so far have replaced these starting values.
    bool operator==(const Stage&) const = default;
  };

  /// The box that the anchors are in, and the matrix that has deformed it since.
  struct Strain {
    Matrix edges;
    Vector origin;
    Matrix stretch;
  };

  /// The samples so far of an `[[average]]`.
  struct Average {
    std::string name;
    std::string contents;  ///< This is as for a File.
    std::int64_t last_step = -1;
    std::int64_t samples = 0;
    Vector sums = {};
  };

  /// How several ranks had divided the particles. As many can go on with the same bits.
  struct Division {
    std::vector<runtime::Cut> cuts;
    std::vector<std::vector<std::int64_t>> counts;  ///< Each type has a count for each rank.
  };

  /// The values are in the order of the nodes, in which the last axis runs fastest.
  struct Mesh {
    std::string name;
    std::vector<std::int64_t> cells = {};
    std::int64_t order = 0;
    std::vector<Quantity> quantities = {};
  };

  /// The state of an interaction's pairs, as the rows of runtime::PairStates.
  struct Pairs {
    std::string name;
    std::string signature;  ///< This is as for Groups.
    Bulk rows = {};
  };

  // These are the section `state`, which is all of version 1.
  std::vector<std::pair<std::string, std::string>> sources;
  std::string simulation;
  Cell cell;
  std::int64_t step = 0;
  std::uint64_t seed = 0;
  std::int64_t next_id = 0;
  std::int64_t initialised = 0;
  /// This is how version 1 tells a place within a step: as an index into the compiled plan. Now `place` tells it.
  std::int64_t plan_steps_done = 0;
  std::int64_t lists_are_current = 0;
  Vector fixed_skin;  ///< This has one number or none.
  double skin = -1;
  std::array<std::int64_t, 4> skin_history = {};
  std::vector<Global> globals;
  abi::Words carried;
  std::vector<Particles> particles;
  std::vector<Groups> groups;
  std::vector<File> files;

  // These are the other sections.
  std::optional<Given> given;  ///< Version 1 does not say.
  Naming naming;
  std::map<std::string, std::int64_t>
      repeats;                 ///< This counts how often each of the host's edits has been made in this step.
  std::optional<Place> place;  ///< In the middle of a step, this is the last call that was made.
  std::vector<WaitingEdit> waiting_edits;
  std::map<std::string, std::vector<runtime::Spline>> tables;  ///< The keys are globals.
  std::string precision = "double";
  Stage stage;
  std::optional<Strain> strain;
  /// In the middle of a step, these are the records of the events that it has asked for so far.
  std::map<std::string, abi::Words> requests;
  std::vector<Average> averages;
  std::optional<Division> division;
  std::vector<Mesh> meshes;
  std::map<std::string, runtime::LongRangeSettings> long_range;  ///< The keys are interactions.
  std::vector<Pairs> pairs;

  // These two are no part of the file.
  std::uint64_t checksum = 0;
  std::shared_ptr<const text::MappedFile> file;  ///< The lists that were read point into this.
};

// All that takes the ranks is collective.

/// Gives every rank all the bytes.
std::string checkpoint_bytes(Checkpoint& checkpoint, runtime::Ranks& ranks);
/// Replaces the file in one step. The first rank writes it, and gets the parts of the others a piece at a time.
void write_checkpoint(Checkpoint& checkpoint, const std::filesystem::path& path, runtime::Ranks& ranks);
/// The bytes must outlive the checkpoint. Throws LocatedError. `name` is for its message.
Checkpoint parse_checkpoint(std::string_view bytes, const std::string& name);
Checkpoint read_checkpoint(const std::filesystem::path& path, runtime::Ranks& ranks);

}  // namespace pdsl::formats
