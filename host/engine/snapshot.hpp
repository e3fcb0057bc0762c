#pragma once
// The state as files hold it.

#include "host/engine/engine.hpp"
#include "host/formats/checkpoint.hpp"

namespace pdsl::host {

formats::Cell cell_of(const runtime::Box& box);

/// Throws unless some type has this quantity.
void check_quantity(const abi::StateLayout& layout, const std::string& name);

/// Which particles a frame holds, and what of them. Expressions go by particle type.
struct FrameContents {
  struct Computed {
    std::string name;
    std::map<int, Expression> values;
  };

  std::vector<std::string> quantities = {};  ///< If this is empty, it stands for all.
  std::set<int> types = {};                  ///< If this is empty, it stands for all.
  std::map<int, Expression> conditions = {};
  std::vector<Computed> columns = {};  ///< Each takes the place of a quantity of its name.
  std::optional<int> mesh = {};        ///< With this, the frame has that mesh's nodes in place of particles.
  formats::Scale scale = {};           ///< This takes the run's units to the file's.

  bool has_type(int type) const { return types.empty() || types.contains(type); }
  std::vector<Expression> expressions() const;
};

/// The frame has the particles in the order of their ids, and each rank has a block of them.
formats::Frame take_frame(Engine& engine, const FrameContents& contents);

/// Each rank gets its part of the particles and the groups.
formats::Checkpoint take_checkpoint(Engine& engine);
/// Fills an engine that has no particles. Throws, saying how, if its model has another state.
void restore(Engine& engine, const formats::Checkpoint& checkpoint, const std::string& name);

/// Gives a checkpoint's own model, with the values that its globals began with. It says nothing that it said before.
Model model_of(const formats::Checkpoint& checkpoint, const std::string& simulation, const Values& changed);
/// Gives the value that a global began with, or that a stage gave it. Version 1 has none for a `mut` array that started
/// at zero.
abi::Words start_of(const formats::Checkpoint& checkpoint, const formats::Checkpoint::Global& stored,
                    const abi::Variable& global);

/// Says that a model goes on with another simulation than a checkpoint's, and what that leaves out.
std::string change_of_simulation(const formats::Checkpoint& checkpoint, const Model& model);

}  // namespace pdsl::host
