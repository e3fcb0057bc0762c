#pragma once
// The layout of version 1, which is also the section `state` of version 2. It is frozen: users have files in it. A
// field that is added to one of these structs goes into a section of its own.

#include "host/formats/archive.hpp"
#include "host/formats/checkpoint.hpp"

namespace pdsl::formats {

template <bool reads>
void pass_fields(Archive<reads>& archive, Checkpoint::Values& values) {
  archive(values.name, values.type, values.words);
}

template <bool reads>
void pass_fields(Archive<reads>& archive, Checkpoint::Quantity& quantity) {
  archive(quantity.name, quantity.type, quantity.words);
}

template <bool reads>
void pass_fields(Archive<reads>& archive, Checkpoint::Global& global) {
  archive(global.now, global.start);
}

template <bool reads>
void pass_fields(Archive<reads>& archive, Checkpoint::Particles& particles) {
  archive(particles.name, particles.ids, particles.quantities, particles.anchors, particles.carried);
}

template <bool reads>
void pass_fields(Archive<reads>& archive, Checkpoint::Groups& groups) {
  archive(groups.name, groups.signature, groups.members, groups.constants);
}

template <bool reads>
void pass_fields(Archive<reads>& archive, Checkpoint::File& file) {
  archive(file.name, file.contents, file.mark);
}

template <bool reads>
void pass_version_1(Archive<reads>& archive, Checkpoint& all) {
  archive(all.sources, all.simulation, all.cell.edges, all.cell.origin, all.cell.periodic);
  archive(all.step, all.seed, all.next_id, all.initialised, all.plan_steps_done);
  archive(all.lists_are_current, all.fixed_skin, all.skin);
  for (std::int64_t& count : all.skin_history) archive(count);
  archive(all.globals, all.carried, all.particles, all.groups, all.files);
}

}  // namespace pdsl::formats
