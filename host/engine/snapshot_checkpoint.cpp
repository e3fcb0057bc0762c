#include "host/engine/edits.hpp"
#include "host/engine/snapshot.hpp"
#include "host/text/text_input.hpp"

namespace pdsl::host {
namespace {

using formats::Checkpoint;
/// What a state consists of: for each part, in words, what kind it is.
using Parts = std::map<std::string, std::string>;

std::string signature_of(const abi::Description& layout, const abi::Interaction& interaction) {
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

/// The names and types of a checkpoint, without its values.
Checkpoint outline_of(const abi::Description& layout) {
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
  outline.cell = cell_of(engine.state().box);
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

void expect_intact(bool holds) {
  if (!holds) refuse("the checkpoint is damaged: its parts do not fit together");
}

void restore_particles(Engine& engine, const Checkpoint::Particles& stored) {
  const int type = engine.model().type_index(stored.name);
  runtime::Particles& particles = engine.state().particles[type];
  const std::size_t count = stored.ids.size();
  expect_intact(particles.count() == 0 &&
                std::ranges::all_of(stored.ids, [&](std::int64_t id) { return id < engine.next_id; }));
  particles.append(stored.ids);
  const auto write = [&](int column, const abi::Words& words) {
    const std::size_t size = particles.components(column);
    expect_intact(words.size() == size * count || words.size() == size);
    particles.write(column, words);
  };
  for (const Checkpoint::Values& quantity : stored.quantities) {
    write(engine.model().quantity_index(type, quantity.name), quantity.words);
  }
  for (const auto& [column, words] :
       {std::pair{abi::anchor_column, &stored.anchors}, {abi::carried_column, &stored.carried}}) {
    if (words->empty()) continue;
    expect_intact(count > 0 && words->size() >= count &&
                  (column != abi::anchor_column || words->size() == count * engine.layout().dimension));
    particles.require(column, static_cast<int>(words->size() / count));
    write(column, *words);
  }
}

void restore_globals(Engine& engine, const Checkpoint& checkpoint) {
  for (const Checkpoint::Global& global : checkpoint.globals) {
    if (!global.now.type.starts_with("mut ") || global.now.words.empty()) continue;
    const int index = engine.model().global_index(global.now.name);
    expect_intact(std::ssize(global.now.words) == engine.layout().globals[index].type.size());
    // It goes on from where it was, unless the user has since asked for another value.
    if (engine.model().constants()[index].value_or(global.start) == global.start) {
      engine.write_global(index, global.now.words);
    }
  }
  const int first = engine.layout().carried_slot(0);
  engine.state().require_globals(first + static_cast<int>(checkpoint.carried.size()));
  engine.state().write_globals(first, checkpoint.carried);
}

void restore_groups(Engine& engine, const Checkpoint& checkpoint) {
  const TypesById types = checkpoint.groups.empty() ? TypesById() : types_by_id(engine.state().particles, {});
  for (const Checkpoint::Groups& stored : checkpoint.groups) {
    const int interaction = engine.model().group_index(stored.name);
    const runtime::Groups& groups = engine.state().groups[interaction];
    expect_intact(stored.members.size() % groups.size == 0 &&
                  stored.constants.size() == stored.members.size() / groups.size * groups.constant_words);
    check_members(engine.model(), interaction, stored.members, types);
    expect_intact(stored.types.empty() || stored.types.size() == stored.members.size() / groups.size);
    for (const std::int64_t type : stored.types) {
      const auto& known = engine.naming.group_types;
      expect_intact(type == runtime::Groups::no_type || (type >= 0 && type < std::ssize(known) &&
                                                         formats::group_kinds[known[type].kind].size == groups.size));
    }
    connect(engine, interaction, stored.members, stored.constants, stored.types);
  }
}

void restore_naming(Engine& engine, const Checkpoint& checkpoint) {
  formats::Naming& naming = engine.naming = checkpoint.naming;
  for (const formats::Label& label : naming.particle_types) expect_intact(label.number.has_value());
  for (const auto& [kind, label] : naming.group_types) {
    expect_intact(kind >= 0 && kind < std::ssize(formats::group_kinds) && label.number >= 1 &&
                  label.number < formats::number_limit);
  }
  for (const Checkpoint::Particles& stored : checkpoint.particles) {
    for (const std::int64_t id : stored.ids) {
      naming.least_id = std::min(naming.least_id, id);  // Version 1 does not say.
    }
  }
  expect_intact(naming.least_type > -formats::number_limit && naming.least_type <= 1);
}

}  // namespace

Checkpoint take_checkpoint(const Engine& engine) {
  const runtime::State& state = engine.state();
  const auto [progress, skin] = engine.bookmark();
  Checkpoint all = outline_of(engine.layout());
  all.sources = engine.model().sources();
  all.simulation = engine.model().simulation();
  all.cell = cell_of(state.box);
  all.step = state.step;
  all.seed = state.seed;
  all.next_id = engine.next_id;
  all.given = engine.given;
  all.naming = engine.naming;
  if (engine.repeats.step == state.step) all.repeats = engine.repeats.counts;
  all.initialised = progress.initialised;
  all.actions_done = progress.actions_done;
  all.lists_are_current = state.layout_changed || state.groups_changed ? 0 : 1;
  if (engine.fixed_skin) all.fixed_skin = {*engine.fixed_skin};
  all.skin = skin.width;
  all.skin_history = {skin.built_at, skin.last_interval, skin.builds, skin.steps};
  for (int index = 0; index < std::ssize(all.globals); ++index) {
    if (engine.has_value(index)) all.globals[index].now.words = engine.global(index);
    all.globals[index].start = engine.model().constants()[index].value_or(abi::Words());
  }
  const bool is_within_step = progress.actions_done != 0;
  if (is_within_step) {
    all.carried =
        state.globals.read(engine.layout().carried_slot(0), state.global_slots - engine.layout().carried_slot(0));
  }
  for (std::size_t type = 0; type < all.particles.size(); ++type) {
    const runtime::Particles& particles = state.particles[type];
    Checkpoint::Particles& stored = all.particles[type];
    std::ranges::transform(particles.read(abi::id_column), std::back_inserter(stored.ids), abi::integer);
    for (int index = 0; index < std::ssize(stored.quantities); ++index) {
      stored.quantities[index].words =
          particles.read(index, particles.components(index),
                         particles.is_uniform(index) ? std::max<std::int64_t>(particles.count() - 1, 0) : 0);
    }
    if (particles.has(abi::anchor_column)) stored.anchors = particles.read(abi::anchor_column);
    if (particles.has(abi::carried_column) && is_within_step) stored.carried = particles.read(abi::carried_column);
  }
  for (Checkpoint::Groups& stored : all.groups) {
    const runtime::Groups& groups = state.groups[engine.model().group_index(stored.name)];
    stored.members = groups.members;
    stored.constants = groups.constants;
    if (!engine.naming.group_types.empty()) stored.types = groups.types;
  }
  return all;
}

void restore(Engine& engine, const Checkpoint& checkpoint, const std::string& name) {
  try {
    check_same_state(engine, checkpoint);
    const bool is_same_model =
        checkpoint.sources == engine.model().sources() && checkpoint.simulation == engine.model().simulation();
    if (checkpoint.actions_done != 0 && !is_same_model) {
      refuse("the checkpoint was saved in the middle of a step, so it needs the very same model");
    }
    const auto& history = checkpoint.skin_history;
    expect_intact(checkpoint.step >= 0 && checkpoint.actions_done >= 0 && std::isfinite(checkpoint.skin) &&
                  std::ranges::min(history) >= 0 && history[0] <= checkpoint.step);
    engine.next_id = checkpoint.next_id;
    for (const Checkpoint::Particles& stored : checkpoint.particles) restore_particles(engine, stored);
    restore_globals(engine, checkpoint);
    restore_naming(engine, checkpoint);
    restore_groups(engine, checkpoint);
    engine.repeats = {checkpoint.step, checkpoint.repeats};
    engine.state().step = checkpoint.step;
    engine.state().layout_changed = engine.state().groups_changed = checkpoint.lists_are_current == 0;
    engine.set_bookmark({{checkpoint.initialised, checkpoint.actions_done},
                         {checkpoint.skin, history[0], history[1], history[2], history[3]}});
  } catch (const LocatedError&) {
    throw;
  } catch (const UserError& fault) {
    throw LocatedError(fmt::format("{}: error: {}", name, fault.what()));
  }
}

std::string change_of_simulation(const Checkpoint& checkpoint, const Model& model) {
  const bool has_init = std::ranges::any_of(model.blocks(), &verify::StepBlock::is_init);
  return fmt::format("the simulation was `{}`, and is now `{}`{}", checkpoint.simulation, model.simulation(),
                     has_init ? ", whose `init` is skipped, since the run has begun" : "");
}

}  // namespace pdsl::host
