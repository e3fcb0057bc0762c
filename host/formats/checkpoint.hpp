#pragma once
// The checkpoint file. docs/formats.md gives its layout. Every version that was released must stay readable. Something
// new goes in a section of its own, and a change within a section needs a new `version` in checkpoint.cpp.

#include "host/formats/formats.hpp"
#include "host/formats/naming.hpp"

namespace pdsl::formats {

struct Checkpoint {
  struct Values {
    std::string name;
    std::string type;  ///< As PDSL spells it.
    abi::Words words;  ///< A single value stands for all particles.
  };
  struct Global {
    Values now;        ///< No words if it has no value.
    abi::Words start;  ///< What the run was begun with.
  };
  /// In slot order, which with the anchors settles the order of every sum.
  struct Particles {
    std::string name;
    std::vector<std::int64_t> ids;
    std::vector<Values> quantities;
    abi::Words anchors;
    abi::Words carried;
  };
  struct Groups {
    std::string name;
    std::string signature;  ///< Its members and constants, as PDSL spells them.
    std::vector<std::int64_t> members;
    abi::Words constants;
    std::vector<std::int64_t> types = {};  ///< As in runtime::Groups. They have a section of their own.
  };
  struct File {
    std::string name;
    std::string contents;  ///< What it records, so that a resumed run does not mix two layouts.
    Mark mark;
  };
  /// Which settings were options of the command or the host, as opposed to the run file's or the model's.
  struct Given {
    std::int64_t seed = 0;
    std::int64_t simulation = 0;
    std::int64_t skin = 0;
    std::map<std::string, std::string> globals = {};  ///< The text of each expression. Plain numbers have none.
  };

  // The section `state`, which is all of version 1.
  std::vector<std::pair<std::string, std::string>> sources;
  std::string simulation;
  Cell cell;
  std::int64_t step = 0;
  std::uint64_t seed = 0;
  std::int64_t next_id = 0;
  std::int64_t initialised = 0;
  std::int64_t actions_done = 0;
  std::int64_t lists_are_current = 0;
  Vector fixed_skin;  ///< One number or none.
  double skin = -1;
  std::array<std::int64_t, 4> skin_history = {};
  std::vector<Global> globals;
  abi::Words carried;
  std::vector<Particles> particles;
  std::vector<Groups> groups;
  std::vector<File> files;

  // The other sections.
  std::optional<Given> given;  ///< Version 1 does not say.
  Naming naming;
  std::map<std::string, std::int64_t> repeats;  ///< How often each of the host's edits has been made in this step.
};

std::string checkpoint_bytes(Checkpoint& checkpoint);
/// Throws LocatedError. `name` is for its message.
Checkpoint parse_checkpoint(std::string_view bytes, const std::string& name);
Checkpoint read_checkpoint(const std::filesystem::path& path);

}  // namespace pdsl::formats
