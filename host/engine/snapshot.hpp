#pragma once
// The state as files hold it.

#include "host/engine/engine.hpp"
#include "host/formats/checkpoint.hpp"

namespace pdsl::host {

formats::Cell cell_of(const runtime::Box& box);

/// Throws unless some type has this quantity.
void check_quantity(const abi::Description& layout, const std::string& name);

/// Which particles a frame holds, and what of them. Expressions go by particle type.
struct FrameContents {
  struct Computed {
    std::string name;
    std::map<int, Expression> values;
  };

  std::vector<std::string> quantities = {};  ///< Empty for all.
  std::set<int> types = {};                  ///< Empty for all.
  std::map<int, Expression> conditions = {};
  std::vector<Computed> columns = {};  ///< Each takes the place of a quantity of its name.

  bool has_type(int type) const { return types.empty() || types.contains(type); }
  std::vector<Expression> expressions() const;
};

/// In id order.
formats::Frame take_frame(Engine& engine, const FrameContents& contents);

formats::Checkpoint take_checkpoint(const Engine& engine);
/// Into an engine with no particles. Throws, saying how, if its model has another state.
void restore(Engine& engine, const formats::Checkpoint& checkpoint, const std::string& name);

/// Says that a model goes on with another simulation than a checkpoint's, and what that leaves out.
std::string change_of_simulation(const formats::Checkpoint& checkpoint, const Model& model);

}  // namespace pdsl::host
