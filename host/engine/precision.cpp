#include "host/engine/precision.hpp"

#include <cmath>

#include "compiler/lower/float_range.hpp"
#include "runtime-core/state/by_id.hpp"

namespace pdsl::host {
namespace {

double largest_finite(double largest, double number) {
  return std::isfinite(number) ? std::max(largest, std::abs(number)) : largest;
}

double largest_of_quantity(const runtime::State& state, const std::string& name) {
  double largest = 0;
  for (std::size_t type = 0; type < state.particles.size(); ++type) {
    const std::vector<abi::Variable>& quantities = state.layout.types[type].quantities;
    const int quantity = syntax::find_named(quantities, name);
    if (quantity < 0 || quantities[quantity].type.scalar != abi::Scalar::real) continue;
    const runtime::Particles& particles = state.particles[type];
    const abi::Column column = abi::column_of(quantity);
    const std::int64_t rows =
        particles.is_uniform(column) ? std::min<std::int64_t>(particles.count(), 1) : particles.count();
    for (const abi::Word word : particles.read(column, particles.components(column), 0, rows)) {
      largest = largest_finite(largest, abi::real(word));
    }
  }
  // Doubles that are not negative sort as their bits do.
  return abi::real(state.ranks.greatest(abi::integer(abi::word(largest))));
}

double largest_of_table(const runtime::State& state, int number) {
  if (state.pieces_on_device().pitch > runtime::most_table_floats) {
    refuse("the tables have too many points for mixed precision\nhelp: use `precision = \"double\"`");
  }
  double largest = 0;
  for (const double y : state.tables()[number].y) largest = largest_finite(largest, y);
  return largest;
}

/// Gives the median, over a few particles, of the distance to the nearest other that is not in the same place.
double spacing_of(const runtime::State& state) {
  constexpr std::size_t samples = 5;
  const std::size_t dimension = state.layout.dimension;
  abi::Words positions;
  for (std::size_t type = 0; type < state.particles.size(); ++type) {
    const int position = state.layout.types[type].position;
    if (position >= 0) append(positions, runtime::read_own_by_id(state, static_cast<int>(type), position));
  }
  const auto some_of = [&](const abi::Words& points) {
    const std::size_t count = points.size() / dimension;
    abi::Words some;
    for (std::size_t sample = 0; sample < samples && count > 0; ++sample) {
      std::copy_n(&points[sample * count / samples * dimension], dimension, std::back_inserter(some));
    }
    return some;
  };
  const abi::Words chosen = some_of(state.ranks.concatenate(some_of(positions)));
  std::vector<double> nearest;
  for (std::size_t own = 0; own < chosen.size(); own += dimension) {
    double least = INFINITY;
    for (std::size_t other = 0; other < positions.size(); other += dimension) {
      double apart = 0;
      for (std::size_t axis = 0; axis < dimension; ++axis) {
        apart = std::max(apart, std::abs(abi::real(positions[other + axis]) - abi::real(chosen[own + axis])));
      }
      if (apart > 0) least = std::min(least, apart);
    }
    least = abi::real(state.ranks.least(abi::integer(abi::word(least))));
    if (std::isfinite(least)) nearest.push_back(least);
  }
  std::ranges::sort(nearest);
  return nearest.empty() ? 0 : nearest[nearest.size() / 2];
}

}  // namespace

abi::Precision precision_named(const std::string& name) {
  if (name == "mixed") return abi::Precision::mixed;
  if (!name.empty() && name != "double") {
    refuse("there is no precision `{}`\nhelp: {}", name, syntax::suggest_or_list(name, {"double", "mixed"}));
  }
  return abi::Precision::all_double;
}

std::string name_of_precision(abi::Precision precision) {
  return precision == abi::Precision::mixed ? "mixed" : "double";
}

abi::Precision precision_of(const Options& options, const runtime::Module* module) {
  const abi::Precision asked = precision_named(options.precision);
  if (module == nullptr) return asked;
  if (!options.precision.empty() && asked != module->precision()) {
    refuse("the module was built for {} precision, and this run is to be in {}\nhelp: build it with --precision={}",
           name_of_precision(module->precision()), options.precision, options.precision);
  }
  return module->precision();
}

/// The fast ones are those that NVIDIA and AMD make for computing centres.
bool is_slow_in_double(const std::string& architecture) {
  const std::vector<std::string> fast = {"sm_60",  "sm_70",  "sm_80",  "sm_90",  "sm_100", "gfx906",
                                         "gfx908", "gfx90a", "gfx940", "gfx941", "gfx942", "gfx950"};
  return (architecture.starts_with("sm_") || architecture.starts_with("gfx")) && !contains(fast, architecture);
}

void FloatWatch::look_if_due(const Model& model, const abi::Provenance& module, const runtime::State& state,
                             std::int64_t edits) {
  if (edits_seen_ == edits && state.step < next_due_) return;
  if (!plan_ || folded_ != module.folded) {
    plan_ = model.float_arithmetic(module);
    folded_ = module.folded;
  }

  const abi::Words globals = state.read_globals(0, state.layout.carried_slot(0));
  std::map<std::string, double> largest;
  std::optional<double> spacing;
  const lower::StateSizes sizes{.global = [&](int slot) { return globals.at(slot); },
                                .largest_of_quantity =
                                    [&](const std::string& name) {
                                      if (!largest.contains(name)) largest[name] = largest_of_quantity(state, name);
                                      return largest[name];
                                    },
                                .largest_of_table = [&](int number) { return largest_of_table(state, number); },
                                .spacing = [&] { return spacing ? *spacing : spacing.emplace(spacing_of(state)); }};
  lower::check_float_range(model.program(), *plan_, &sizes);

  constexpr std::int64_t growth = 16;
  constexpr std::int64_t longest_interval = 1 << 16;
  edits_seen_ = edits;
  if (state.step < next_due_) return;
  next_due_ = state.step + std::min(interval_, abi::Range::endless - state.step);
  interval_ = std::min(interval_ * growth, longest_interval);
}

}  // namespace pdsl::host
