#include "runtime-core/schedule/fault_message.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "runtime-core/state/by_id.hpp"

namespace pdsl::runtime {
namespace {

bool is_not_finite(Word word) { return !std::isfinite(abi::real(word)); }

/// Names the lowest id whose position is not finite, and all of that particle's quantities that are not.
std::string describe_blow_up(const State& state, int type) {
  const abi::ParticleType& declared = state.layout.types[type];
  const abi::Words positions = read_own_by_id(state, type, declared.position);
  const std::int64_t first_bad = std::ranges::find_if(positions, is_not_finite) - positions.begin();
  const std::int64_t rank = std::min(first_bad / state.layout.dimension, state.particles[type].count() - 1);

  std::vector<std::string> names;
  for (int index = 0; index < std::ssize(declared.quantities); ++index) {
    const abi::Variable& quantity = declared.quantities[index];
    if (quantity.type.scalar != abi::Scalar::real) continue;
    const abi::Words values = read_own_by_id(state, type, index);
    const int size = quantity.type.size();
    if (std::ranges::any_of(std::span(values).subspan(rank * size, size), is_not_finite)) {
      names.push_back("`" + quantity.name + "`");
    }
  }
  return fmt::format("{} (not finite: {})", own_ids(state, type)[rank], fmt::join(names, ", "));
}

std::string indices_of_node(const Mesh& mesh, std::int64_t slot) {
  std::vector<std::int64_t> indices(mesh.cells.size());
  std::int64_t rest = mesh.nodes.id_at(slot);
  for (std::size_t edge = indices.size(); edge-- > 0; rest /= mesh.cells[edge]) indices[edge] = rest % mesh.cells[edge];
  return fmt::format("[{}]", fmt::join(indices, ", "));
}

std::string ending_of(const abi::Site& site, const KernelFault& fault) {
  return (fault.index ? fmt::format(": the index is {}", *fault.index) : "") + site.excerpt;
}

}  // namespace

std::string fault_message(const State& state, const abi::Site& site, const KernelFault& fault,
                          const std::string& when) {
  std::string message = site.headline + " " + when;
  if (site.type && state.layout.is_mesh(*site.type)) {
    message += fmt::format(", for the node {} of `{}`", indices_of_node(state.mesh(*site.type), fault.slot),
                           state.layout.type_or_mesh(*site.type).name);
  } else if (site.type) {
    const std::string particle = site.is_position ? describe_blow_up(state, *site.type)
                                                  : std::to_string(state.particles[*site.type].id_at(fault.slot));
    message += fmt::format(", for `{}` {}", state.layout.types[*site.type].name, particle);
  }
  return message + ending_of(site, fault);
}

std::string fault_message_of_birth(const State& state, const Particles& newborn, const abi::Site& site,
                                   const KernelFault& fault, const std::string& when) {
  return fmt::format("{} {}, for the new `{}` {}{}", site.headline, when, state.layout.types[site.type.value()].name,
                     newborn.id_at(fault.slot), ending_of(site, fault));
}

}  // namespace pdsl::runtime
