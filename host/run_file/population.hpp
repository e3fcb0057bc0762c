#pragma once

#include "host/engine/edits.hpp"
#include "host/run_file/scene.hpp"

namespace pdsl::host {

using Notes = std::function<void(const std::string&)>;

/// Each `[particles.X]` with its `set`, and as yet no particles, in the model's order of types.
std::vector<std::pair<Entry, Batch>> read_particle_tables(const Entry& run, Model& model);
/// The particles that a run starts with, checked.
std::vector<Batch> make_particles(const Entry& run, Model& model, const Scene& scene, std::uint64_t seed,
                                  const Notes& note);

/// The groups that it starts with, checked, by interaction.
std::map<int, runtime::Groups> make_groups(const Entry& run, Model& model, const Scene& scene,
                                           const std::vector<Batch>& particles, const Notes& note);

/// The labels that a number or a name of the user's picks. It must pick one.
std::set<int> pick_labels(const syntax::Span& where, const std::string& wanted, const formats::Typed& typed);
std::set<int> pick_labels(const Entry& select, const formats::Typed& typed);

}  // namespace pdsl::host
