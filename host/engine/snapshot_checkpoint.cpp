#include "host/engine/call_places.hpp"
#include "host/engine/edits.hpp"
#include "host/engine/snapshot.hpp"
#include "host/engine/stored_edits.hpp"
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
          {quantity.name, std::ssize(particles.quantities) == type.position ? "position" : quantity.type.text(), {}});
    }
  }
  for (const abi::Interaction& interaction : layout.interactions) {
    if (interaction.is_group) outline.groups.push_back({interaction.name, signature_of(layout, interaction), {}, {}});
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
    for (const Checkpoint::Values& quantity : type.quantities) {
      parts[fmt::format("`{}.{}`", type.name, quantity.name)] = quantity.type;
    }
  }
  for (const Checkpoint::Groups& groups : checkpoint.groups) {
    parts["the interaction `" + groups.name + "`"] = groups.signature;
  }
  return parts;
}

void check_same_state(const Engine& engine, const Checkpoint& checkpoint) {
  Checkpoint outline = outline_of(engine.layout());
  outline.cell = cell_of(engine.state().box());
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

void restore_particles(Engine& engine, const Checkpoint::Particles& stored) {
  const int type = engine.model().type_index(stored.name);
  runtime::Particles& particles = engine.state().particles[type];
  const std::size_t count = stored.ids.size();
  require_intact(particles.count() == 0);
  require_intact(stored.ids.empty() || std::ranges::max(stored.ids) < engine.state().next_id);

  runtime::Insertion insertion(engine.state());
  insertion.add({type, stored.ids});
  const auto write = [&](abi::Column column, const abi::Words& words) {
    const std::size_t size = particles.components(column);
    require_intact(words.size() == size * count || words.size() == size);
    particles.write(column, words);
  };
  for (const Checkpoint::Values& quantity : stored.quantities) {
    write(abi::column_of(engine.model().quantity_index(type, quantity.name)), quantity.words);
  }
  const auto write_hidden = [&](abi::Column column, const abi::Words& words) {
    if (words.empty()) return;
    require_intact(count > 0 && words.size() >= count);
    particles.require(column, static_cast<int>(words.size() / count));
    write(column, words);
  };
  require_intact(stored.anchors.empty() || stored.anchors.size() == count * engine.layout().dimension);
  write_hidden(abi::anchor_column, stored.anchors);
  write_hidden(abi::carried_column, stored.carried);
  insertion.commit();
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

void restore_groups(Engine& engine, const Checkpoint& checkpoint) {
  for (const Checkpoint::Groups& stored : checkpoint.groups) {
    const int interaction = engine.model().group_index(stored.name);
    const runtime::Groups& present = engine.state().groups[interaction];
    const runtime::GroupValues groups{present.size(), stored.members, stored.constants, stored.types};
    require_intact(groups.members.size() % groups.size == 0);
    require_intact(std::ssize(groups.constants) == groups.count() * present.constant_words());
    require_intact(groups.types.empty() || std::ssize(groups.types) == groups.count());
    const auto& known = engine.naming.group_types;
    for (const std::int64_t type : groups.types) {
      if (type == runtime::GroupValues::no_type) continue;
      require_intact(type >= 0 && type < std::ssize(known) &&
                     formats::group_kinds[known[type].kind].size == groups.size);
    }
    make_edit(engine, runtime::Connection{interaction, groups});
  }
}

void restore_naming(Engine& engine, const Checkpoint& checkpoint) {
  formats::Naming& naming = engine.naming = checkpoint.naming;
  for (const formats::Label& label : naming.particle_types) require_intact(label.number.has_value());
  for (const auto& [kind, label] : naming.group_types) {
    require_intact(kind >= 0 && kind < std::ssize(formats::group_kinds) && label.number >= 1 &&
                   label.number < formats::number_limit);
  }
  for (const Checkpoint::Particles& stored : checkpoint.particles) {
    // Version 1 does not say what the least id was.
    if (!stored.ids.empty()) naming.least_id = std::min(naming.least_id, std::ranges::min(stored.ids));
  }
  require_intact(naming.least_type > -formats::number_limit && naming.least_type <= 1);
}

void store_particles(const runtime::Particles& particles, bool is_within_step, Checkpoint::Particles& stored) {
  const abi::Words ids = particles.read(abi::id_column);
  stored.ids.assign(ids.begin(), ids.end());
  for (int quantity = 0; quantity < std::ssize(stored.quantities); ++quantity) {
    const abi::Column column = abi::column_of(quantity);
    const std::int64_t rows =
        particles.is_uniform(column) ? std::min<std::int64_t>(particles.count(), 1) : particles.count();
    stored.quantities[quantity].words = particles.read(column, particles.components(column), 0, rows);
  }
  if (particles.has(abi::anchor_column)) stored.anchors = particles.read(abi::anchor_column);
  if (particles.has(abi::carried_column) && is_within_step) stored.carried = particles.read(abi::carried_column);
}

}  // namespace

Checkpoint take_checkpoint(const Engine& engine) {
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
  for (std::size_t type = 0; type < all.particles.size(); ++type) {
    store_particles(state.particles[type], progress.is_within_step(), all.particles[type]);
  }
  for (Checkpoint::Groups& stored : all.groups) {
    runtime::GroupValues groups = state.groups[engine.model().group_index(stored.name)].read();
    stored.members = std::move(groups.members);
    stored.constants = std::move(groups.constants);
    if (!engine.naming.group_types.empty()) stored.types = std::move(groups.types);
  }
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
    for (const Checkpoint::Particles& stored : checkpoint.particles) restore_particles(engine, stored);
    restore_globals(engine, checkpoint);
    restore_naming(engine, checkpoint);
    restore_groups(engine, checkpoint);
    engine.repeats = {checkpoint.step, checkpoint.repeats};
    engine.state().step = checkpoint.step;
    restore_waiting_edits(engine, checkpoint.waiting_edits);
    restore_protocol(engine, checkpoint);
    if (checkpoint.lists_are_current != 0) engine.state().note_valid_anchors();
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
