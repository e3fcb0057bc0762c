#include <fmt/ranges.h>

#include "host/engine/call_places.hpp"
#include "host/engine/edits.hpp"
#include "host/engine/long_range.hpp"
#include "host/engine/snapshot.hpp"
#include "host/engine/stored_edits.hpp"
#include "host/engine/stored_meshes.hpp"
#include "host/engine/stored_pairs.hpp"
#include "host/engine/stored_particles.hpp"
#include "host/engine/stored_protocol.hpp"
#include "host/text/text_input.hpp"

namespace pdsl::host {
namespace {

using formats::Checkpoint;
/// What a state consists of: for each part, in words, what kind it is.
using Parts = std::map<std::string, std::string>;

std::string signature_of(const abi::StateLayout& layout, const abi::Interaction& interaction) {
  std::vector<std::string> members;
  for (const std::vector<int>& types : interaction.members) {
    std::set<std::string> names;
    for (const int type : types) names.insert(layout.types[type].name);
    members.push_back(fmt::format("{}", fmt::join(names, " | ")));
  }
  std::vector<std::string> constants;
  constants.reserve(interaction.constants.size());
  for (const abi::Variable& constant : interaction.constants) {
    constants.push_back(constant.name + ": " + constant.type.text());
  }
  return fmt::format("({}){}", fmt::join(members, ", "),
                     constants.empty() ? "" : fmt::format(" with ({})", fmt::join(constants, ", ")));
}

/// Gives the names and types of a checkpoint, without its values.
Checkpoint outline_of(const abi::StateLayout& layout) {
  Checkpoint outline;
  for (const abi::Variable& global : layout.globals) {
    outline.globals.push_back({{global.name, (global.is_mutable ? "mut " : "") + global.type.text(), {}}, {}});
  }
  for (const abi::ParticleType& type : layout.types) {
    Checkpoint::Particles& particles = outline.particles.emplace_back();
    particles.name = type.name;
    for (const abi::Variable& quantity : type.quantities) {
      particles.quantities.push_back(
          {quantity.name, std::ssize(particles.quantities) == type.position ? "position" : quantity.type.text()});
    }
  }
  for (const abi::Interaction& interaction : layout.interactions) {
    if (interaction.is_group) outline.groups.push_back({interaction.name, signature_of(layout, interaction), {}, {}});
    if (interaction.has_pair_state()) outline.pairs.push_back({interaction.name, signature_of(layout, interaction)});
  }
  return outline;
}

Parts parts_of(const Checkpoint& checkpoint) {
  Parts parts = {{"the dimension", std::to_string(checkpoint.cell.edges.size())}};
  for (const Checkpoint::Global& global : checkpoint.globals) {
    if (global.now.type.starts_with("mut ")) parts["the global `" + global.now.name + "`"] = global.now.type;
  }
  for (const Checkpoint::Particles& type : checkpoint.particles) {
    parts["`" + type.name + "`"] = "a particle type";
    for (const Checkpoint::Quantity& quantity : type.quantities) {
      parts[fmt::format("`{}.{}`", type.name, quantity.name)] = quantity.type;
    }
  }
  for (const Checkpoint::Mesh& mesh : checkpoint.meshes) {
    parts["`" + mesh.name + "`"] = fmt::format("a mesh of {} cells", fmt::join(mesh.cells, " x "));
    for (const Checkpoint::Quantity& quantity : mesh.quantities) {
      parts[fmt::format("`{}.{}`", mesh.name, quantity.name)] = quantity.type;
    }
  }
  for (const Checkpoint::Groups& groups : checkpoint.groups) {
    parts["the interaction `" + groups.name + "`"] = groups.signature;
  }
  for (const Checkpoint::Pairs& pairs : checkpoint.pairs) parts["the state of `" + pairs.name + "`"] = pairs.signature;
  return parts;
}

void check_same_state(const Engine& engine, const Checkpoint& checkpoint) {
  Checkpoint outline = outline_of(engine.layout());
  outline.cell = cell_of(engine.state().box());
  outline.meshes = outline_of_meshes(engine.state());
  Parts ours = parts_of(outline);
  Parts theirs = parts_of(checkpoint);
  std::string differences;
  Parts all = ours;
  all.insert(theirs.begin(), theirs.end());
  for (const auto& [part, kind] : all) {
    const auto in = [&, &part = part](Parts& parts) { return parts.emplace(part, "missing").first->second; };
    if (in(ours) != in(theirs)) {
      differences += fmt::format("\n  {} is {} in the model, and {} in the checkpoint", part, ours[part], theirs[part]);
    }
  }
  if (!differences.empty()) refuse("the model's state differs from the checkpoint's:{}", differences);
}

void restore_globals(Engine& engine, const Checkpoint& checkpoint) {
  for (const Checkpoint::Global& global : checkpoint.globals) {
    if (!global.now.type.starts_with("mut ") || global.now.words.empty()) continue;
    const int index = engine.model().global_index(global.now.name);
    require_intact(std::ssize(global.now.words) == engine.layout().globals[index].type.size());
    // It goes on from where it was, unless the user has since asked for another value.
    const abi::Words start = start_of(checkpoint, global, engine.layout().globals[index]);
    if (engine.model().constants()[index].value_or(start) == start) {
      engine.write_global(index, global.now.words);
    }
  }
  const int first = engine.layout().carried_slot(0);
  engine.state().require_globals(first + static_cast<int>(checkpoint.carried.size()));
  engine.state().write_globals(first, checkpoint.carried);
}

void restore_naming(Engine& engine, const Checkpoint& checkpoint) {
  formats::Naming& naming = engine.naming = checkpoint.naming;
  for (const formats::Label& label : naming.particle_types) require_intact(label.number.has_value());
  for (const auto& [kind, label] : naming.group_types) {
    require_intact(kind >= 0 && kind < std::ssize(formats::group_kinds) && label.number >= 1 &&
                   label.number < formats::number_limit);
  }
  require_intact(naming.least_type > -formats::number_limit && naming.least_type <= 1);
}

}  // namespace

Checkpoint take_checkpoint(Engine& engine) {
  engine.state().agree_on_anchors();
  const runtime::State& state = engine.state();
  const auto [progress, skin] = engine.bookmark();
  Checkpoint all = outline_of(engine.layout());
  all.sources = engine.model().sources();
  all.simulation = engine.model().simulation();
  all.cell = cell_of(state.box());
  all.step = state.step;
  all.seed = state.seed;
  all.precision = name_of_precision(engine.precision());
  all.next_id = engine.state().next_id;
  all.given = engine.given;
  all.naming = engine.naming;
  if (engine.repeats.step == state.step) all.repeats = engine.repeats.counts;
  all.initialised = progress.is_initialised ? 1 : 0;
  all.waiting_edits = store_waiting_edits(engine);
  all.lists_are_current = state.has_valid_anchors() ? 1 : 0;
  if (engine.fixed_skin) all.fixed_skin = {*engine.fixed_skin};
  all.skin = skin.width;
  all.skin_history = {skin.built_at, skin.last_interval, skin.builds, skin.steps};
  store_protocol(engine, all);
  const lower::Constants starts = engine.model().constants_before_stages();
  for (int index = 0; index < std::ssize(all.globals); ++index) {
    if (engine.has_value(index)) all.globals[index].now.words = engine.global(index);
    all.globals[index].start = starts[index].value_or(abi::Words());
    if (engine.model().has_tables(index)) all.tables[all.globals[index].now.name] = engine.model().tables(index);
  }
  if (progress.is_within_step()) {
    all.place = calls_in_step_of(all, engine.model()).at(progress.calls_done - 1);
    const int first = engine.layout().carried_slot(0);
    all.carried = state.read_globals(first, state.global_slots() - first);
  }
  store_particles(engine, all);
  store_groups(engine, all);
  store_pairs(engine, all);
  store_meshes(engine, all);
  store_long_range(engine, all);
  return all;
}

void restore(Engine& engine, const Checkpoint& checkpoint, const std::string& name) {
  try {
    check_same_state(engine, checkpoint);
    const auto& history = checkpoint.skin_history;
    require_intact(checkpoint.step >= 0 && std::isfinite(checkpoint.skin) && std::ranges::min(history) >= 0 &&
                   history[0] <= checkpoint.step);
    require_intact(checkpoint.stage.start >= 0);
    const std::int64_t calls_done = calls_done_in(checkpoint, engine.model());
    engine.state().next_id = checkpoint.next_id;
    restore_naming(engine, checkpoint);
    restore_particles(engine, checkpoint);
    restore_globals(engine, checkpoint);
    restore_groups(engine, checkpoint);
    restore_pairs(engine, checkpoint);
    restore_meshes(engine, checkpoint);
    restore_long_range(engine, checkpoint);
    engine.repeats = {checkpoint.step, checkpoint.repeats};
    engine.state().step = checkpoint.step;
    restore_waiting_edits(engine, checkpoint.waiting_edits);
    restore_protocol(engine, checkpoint);
    if (checkpoint.lists_are_current != 0 && has_same_ranks(checkpoint, engine.ranks())) {
      engine.state().note_valid_anchors();
    }
    const runtime::Skin skin{.width = checkpoint.skin,
                             .built_at = history[0],
                             .last_interval = history[1],
                             .builds = history[2],
                             .steps = history[3]};
    engine.set_bookmark({{.is_initialised = checkpoint.initialised != 0,
                          .calls_done = calls_done,
                          .has_stopped = checkpoint.stage.has_stopped != 0},
                         skin});
  } catch (const LocatedError&) {
    throw;
  } catch (const UserError& fault) {
    throw LocatedError(fmt::format("{}: error: {}", name, fault.what()));
  }
}

abi::Words start_of(const Checkpoint& checkpoint, const Checkpoint::Global& stored, const abi::Variable& global) {
  if (checkpoint.stage.globals.contains(global.name)) return checkpoint.stage.globals.at(global.name);
  const bool starts_at_zero = global.is_mutable && !global.type.shape.empty();
  return stored.start.empty() && starts_at_zero ? abi::Words(global.type.size()) : stored.start;
}

Model model_of(const Checkpoint& checkpoint, const std::string& simulation, const Values& changed) {
  const auto dimension = static_cast<int>(checkpoint.cell.edges.size());
  std::map<std::string, abi::Words> starts;
  for (const Checkpoint::Global& global : checkpoint.globals) starts[global.now.name] = global.start;
  Model model(
      Origin::stored(checkpoint.sources), dimension, [](const std::string& /*seen when it was saved*/) {},
      either_of(premises_of(changed), premises_of(starts)));
  for (const auto& [name, tables] : checkpoint.tables) model.define(model.global_index(name), tables);
  model.choose_simulation_if_clear(simulation);
  for (const Checkpoint::Global& global : checkpoint.globals) {
    const int index = model.global_index(global.now.name);
    if (std::ssize(global.start) == model.layout().globals[index].type.size()) model.define(index, global.start);
  }
  GlobalValues of_stages = globals_of_stages(checkpoint, model);
  std::erase_if(of_stages, [&](const auto& one) { return changed.contains(model.layout().globals[one.first].name); });
  if (!of_stages.empty()) model.set_globals_of_stages(of_stages);
  return model;
}

std::string change_of_simulation(const Checkpoint& checkpoint, const Model& model) {
  const bool has_init = std::ranges::any_of(model.blocks(), &verify::StepBlock::is_init);
  return fmt::format("the simulation was `{}`, and is now `{}`{}", checkpoint.simulation, model.simulation(),
                     has_init ? ", whose `init` is skipped, since the run has begun" : "");
}

}  // namespace pdsl::host
