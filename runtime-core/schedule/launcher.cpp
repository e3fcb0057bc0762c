#include "runtime-core/schedule/launcher.hpp"

#include <fmt/format.h>

#include <array>
#include <cstddef>

namespace pdsl::runtime {
namespace {

/// The lowest id whose position is not finite, with the names of all its quantities that are not.
std::string describe_blow_up(const Particles& particles, const abi::ParticleType& type) {
  const auto is_bad = [](Word word) { return !std::isfinite(abi::real(word)); };
  const int dimension = particles.components(type.position);
  const abi::Words positions = particles.read_by_id(type.position, dimension);
  const std::int64_t rank =
      std::min((std::ranges::find_if(positions, is_bad) - positions.begin()) / dimension, particles.count() - 1);
  std::vector<std::string> names;
  for (int index = 0; index < std::ssize(type.quantities); ++index) {
    const int size = particles.components(index);
    const abi::Words values = particles.read_by_id(index, size);
    if (type.quantities[index].type.scalar == abi::Scalar::real &&
        std::ranges::any_of(std::span(values).subspan(rank * size, size), is_bad)) {
      names.push_back("`" + type.quantities[index].name + "`");
    }
  }
  return fmt::format("{} (not finite: {})", abi::integer(particles.read_by_id(abi::id_column, 1)[rank]),
                     fmt::join(names, ", "));
}

}  // namespace

Launcher::Launcher(State& state) : state_(state), control_(state.device), results_(state.device) {
  control_.assign({abi::Control{}});
}

void Launcher::make_room(const abi::Description& description) {
  for (std::size_t type = 0; type < description.types.size(); ++type) {
    state_.particles[type].require(abi::carried_column, description.types[type].carried);
    state_.particles[type].require(abi::scratch_column, description.scratch);
  }
  state_.require_globals(description.carried_slot(description.carried));
  results_.reserve(description.results);
}

void Launcher::launch(const Module& module, int index, const Lists* lists, std::uint64_t seed, Turn turn) {
  const abi::Kernel& kernel = module.description().kernels[index];
  const std::int64_t count = kernel.type >= 0                          ? state_.particles[kernel.type].count()
                             : kernel.sharing >= 0 && lists != nullptr ? lists->lanes_of_groups(kernel.sharing)
                                                                       : 1;
  if (count == 0) return;
  const std::int64_t slices = (count + module.slice_width() - 1) / module.slice_width();
  double cycles = static_cast<double>(slices) * kernel.cost;
  views_.clear();
  for (const abi::Binding& binding : kernel.bindings) {
    if (binding.kind == abi::Binding::Kind::column) {
      views_.push_back(state_.particles[kernel.type].view(binding.index));
    } else if (binding.kind == abi::Binding::Kind::count) {
      views_.push_back({nullptr, 0, state_.particles[binding.index].count()});
    } else if (lists != nullptr) {
      views_.push_back(lists->view(binding, kernel.type));
      cycles += lists->cycles(binding);
    }
  }
  const abi::Launch launch{count,
                           state_.step,
                           seed,
                           turn.ticket,
                           control_.data(),
                           state_.geometry.data(),
                           reinterpret_cast<double*>(state_.globals.data()),
                           reinterpret_cast<double*>(results_.data()),
                           lists != nullptr && kernel.type >= 0 ? lists->strays(kernel.type) : nullptr,
                           nullptr,
                           1};
  timed(kernel.label,
        [&] { state_.device.launch(module.kernel(index), launch, views_.data(), cycles, kernel.has_loops); });
}

void Launcher::issue(const Module& module, const abi::Action& action, const Lists* lists, std::uint64_t seed,
                     Turn turn) {
  if (action.kind == abi::Action::Kind::run) return launch(module, action.index, lists, seed, turn);
  const abi::Reduction& reduction = action.reduction;
  const Particles& particles = state_.particles[reduction.type];
  const Word* values =
      particles.words(abi::scratch_column) + reduction.component * particles.view(abi::scratch_column).pitch;
  timed("(reductions)", [&] {
    state_.reduce(values, particles.count(), reduction.reducer, reduction.scalar, results_.data() + reduction.result,
                  turn);
  });
}

std::optional<Launcher::Halt> Launcher::settle(const abi::Description& description) {
  std::array<std::uint64_t, 2> words{};
  static_assert(offsetof(abi::Control, notes) == sizeof words);
  state_.device.transfer(words.data(), control_.data(), sizeof words);
  const auto [ticket, fault] = words;
  if (ticket == abi::never) return std::nullopt;
  state_.device.run(Store{&control_.data()->halt, {abi::never, abi::never}}, 2);
  if (fault == abi::never) return Halt{ticket, std::nullopt, 0};
  return Halt{ticket, description.sites[fault % (1 << abi::site_bits)],
              static_cast<std::int64_t>(fault >> abi::site_bits), take_noted_index(fault)};
}

std::optional<std::int64_t> Launcher::take_noted_index(std::uint64_t fault) {
  const abi::Control::Note note = control_.read(0, 1)[0].notes[(fault >> abi::site_bits) % abi::Control::note_count];
  control_.assign({abi::Control{}});
  return (note.seal ^ static_cast<std::uint64_t>(note.index)) == ~fault ? std::optional(note.index) : std::nullopt;
}

std::string Launcher::explain(const abi::Description& description, const Halt& halt, const std::string& when) const {
  const abi::Site& site = halt.site.value();
  std::string context = " " + when;
  if (site.type >= 0) {
    const Particles& particles = state_.particles[site.type];
    context += fmt::format(", for `{}` ", description.types[site.type].name);
    context += site.is_position ? describe_blow_up(particles, description.types[site.type])
                                : std::to_string(abi::integer(particles.read(abi::id_column)[halt.slot]));
  }
  if (halt.index) context += fmt::format(": the index is {}", *halt.index);
  std::string message = site.message;
  return message.replace(message.find(abi::Site::blank), 1, context);
}

abi::Words Launcher::evaluate(const Module& module, const abi::Routine& routine) {
  make_room(module.description());
  for (const abi::Action& action : routine.actions) issue(module, action, nullptr, state_.seed, next_turn());
  if (const std::optional<Halt> halt = settle(module.description()); halt && halt->site) {
    throw Fault(explain(module.description(), *halt, fmt::format("at step {}", state_.step)));
  }
  return routine.type < 0 ? results_.read(routine.first, routine.value.size()) : abi::Words();
}

}  // namespace pdsl::runtime
