#pragma once
// All that a simulation has at one moment, whichever module is run on it.
//
// Kernels change values in place. Everything else, such as which particles there are, changes through edits.hpp, which
// counts each change in `versions`. What is worked out from the state notes the versions that it was made for, and so
// can tell when it is out of date.
//
// On several ranks each has a State with its own particles and their groups. All else is the same on all of them.

#include <functional>
#include <map>
#include <optional>
#include <string>

#include "runtime-core/state/device_box.hpp"
#include "runtime-core/state/groups.hpp"
#include "runtime-core/state/id_order.hpp"
#include "runtime-core/state/long_range_settings.hpp"
#include "runtime-core/state/mesh.hpp"
#include "runtime-core/state/pair_states.hpp"
#include "runtime-core/state/reductions.hpp"
#include "runtime-core/state/tables.hpp"

namespace pdsl::runtime {

class State {
 public:
  State(Device& on, const abi::StateLayout& declared, const Box& start, Ranks& among);

  /// These take a mesh by its number among the types.
  Mesh& mesh(int type) { return meshes[type - particles.size()]; }
  const Mesh& mesh(int type) const { return meshes[type - particles.size()]; }
  Particles& particles_or_nodes(int type) { return layout.is_mesh(type) ? mesh(type).nodes : particles[type]; }
  /// Throws UserError.
  void lay_out_mesh(int type, const std::vector<int>& cells, int order);
  Points positions(int type) const { return particles[type].points(abi::column_of(layout.types[type].position)); }

  /// These count the particles of all ranks. The first takes a mesh too.
  std::int64_t total_count(int type) const {
    if (layout.is_mesh(type)) return mesh(type).node_count();
    return ranks.are_several() ? totals[type] : particles[type].count();
  }
  std::int64_t total_count() const;
  /// Is collective, and comes after particles have come or gone.
  void recount();

  /// This waits for the device if that may have deformed the box.
  const Box& box() const { return device_box.present(); }
  /// Leaves the particles where they are.
  void set_box(const Box& changed, const std::optional<Deformation>& deformation = {});

  Word* globals_on_device() const { return globals_.data(); }
  int global_slots() const { return global_slots_; }
  /// Makes room for at least this many slots of globals, and keeps those there are.
  void require_globals(int slots);
  abi::Words read_globals(int slot, int count) const { return globals_.read(slot, count); }
  void write_globals(int slot, std::span<const Word> values);

  /// Has all the tables, by their numbers. One that has been given no points is a flat line.
  const std::vector<Spline>& tables() const { return tables_; }
  /// No kernel may be under way.
  void set_tables(std::vector<Spline> tables);
  abi::RecordsToRead pieces_on_device() const { return {pieces_.data(), doubles_in_pieces_, 0}; }

  /// Says whether kernels can change the groups' rows, which the version of the topology then does not tell.
  bool has_groups_with_state() const;

  /// Says whether lists may be built from the anchors as they stand. That holds until the next edit.
  bool has_valid_anchors() const;
  void note_valid_anchors() { anchored_for_ = versions; }
  void drop_anchors() { anchored_for_.reset(); }
  /// Is collective. An edit may have touched one rank alone, and this drops the anchors of all ranks then.
  void agree_on_anchors();

  Device& device;
  Ranks& ranks;
  const abi::StateLayout layout;
  std::vector<Particles> particles;       ///< Each type has one.
  std::vector<Groups> groups;             ///< Each interaction has one, which stays empty for a pair interaction.
  std::map<int, PairStates> pair_states;  ///< The key is the interaction.
  std::vector<Mesh> meshes;
  std::map<int, LongRangeSettings> long_range;  ///< The key is the interaction.
  std::int64_t step = 0;
  std::uint64_t seed = 0;
  std::int64_t stage_start = 0;  ///< Blocks and `current_step()` count from this step.
  std::int64_t next_id = 0;
  /// These are the records that the kernels of the step at hand have asked for so far, by the names of their lists.
  std::map<std::string, abi::Words> requests;
  DeviceBox device_box;
  Versions versions;
  // These two are used only on several ranks.
  std::vector<std::int64_t> totals;  ///< Each type has one.
  std::vector<Cut> cuts;             ///< These divided space when the particles last migrated.

  /// These get what the runtime has to say of its choices.
  std::function<void(const std::string&)> tell = [](const std::string& /*note*/) {};
  std::function<void(const std::string&)> warn = [](const std::string& /*warning*/) {};

  // These hold nothing of the simulation. They are here so that their memory is used again.
  Reductions reductions;
  Compaction compaction;
  mutable IdOrder id_order;
  mutable Buffer<Word> spare_words;
  mutable Buffer<Index> spare_indices;

 private:
  Buffer<Word> globals_;
  int global_slots_ = 0;
  std::vector<Spline> tables_;
  Buffer<double> pieces_;
  std::int64_t doubles_in_pieces_ = 0;
  std::optional<Versions> anchored_for_;
};

}  // namespace pdsl::runtime
