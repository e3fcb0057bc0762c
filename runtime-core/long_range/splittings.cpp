#include "runtime-core/long_range/splittings.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <cstring>
#include <utility>

#include "runtime-core/abi/erf_fit.hpp"
#include "runtime-core/long_range/method.hpp"

namespace pdsl::runtime {
namespace {

std::array<double, 6> sizes_of(const EwaldSystem& system) {
  return {system.lengths[0], system.lengths[1], system.lengths[2],
          system.widths[0],  system.widths[1],  system.widths[2]};
}

/// The error goes with a high power of the cells' size, and only with a root of the count. Particles that gather into
/// clumps change neither, so there is a look now and then in any case.
bool has_drifted(const EwaldChoice& choice, const EwaldSystem& system, std::int64_t step) {
  const auto is_near = [](double now, double before, double part) { return std::abs(now - before) <= part * before; };
  constexpr std::int64_t steps_between_looks = 1000;
  return !is_near(system.count, static_cast<double>(choice.count), 0.05) || step >= choice.step + steps_between_looks ||
         !std::ranges::equal(sizes_of(system), choice.sizes, [&](double x, double y) { return is_near(x, y, 0.015); });
}

}  // namespace

/// Cells that the user has counted go along the user's edges.
FrameMesh frame_job(const State& state, const EwaldRequest& request, double period, MeshFrame* frame) {
  return {.geometry = state.device_box.geometry_on_device(),
          .dimension = 3,
          .is_reduced = !request.wishes.cells,
          .open_edge = request.open_edge,
          .height = period,
          .frame = frame};
}

Splittings::Splittings(State& state, const abi::Description& description, Reaches reaches)
    : state_(state),
      description_(description),
      reaches_(std::move(reaches)),
      points_(state),
      frame_(state.device),
      heights_(state.device) {
  find_reaches();
}

bool Splittings::uses_ewald(const abi::LongRange& need) const {
  return method_for(need, description_.sites[need.site], state_.device_box.anchored(),
                    state_.long_range.at(need.interaction).accuracy) == LongRangeMethod::ewald;
}

bool Splittings::has_slab() const {
  const std::vector<bool>& periodic = state_.device_box.anchored().periodic();
  return !description_.long_range.empty() && contains(periodic, true) && contains(periodic, false);
}

EwaldRequest Splittings::request_of(const abi::LongRange& need) const {
  const LongRangeSettings& settings = state_.long_range.at(need.interaction);
  const std::vector<bool>& periodic = state_.device_box.anchored().periodic();
  const auto open = std::find(periodic.begin(), periodic.end(), false);
  return {.accuracy = settings.accuracy,
          .wishes = settings.wishes,
          .partner_cutoff = need.partner ? reaches_.cutoffs[*need.partner] : 0,
          .open_edge = open == periodic.end() ? -1 : static_cast<int>(open - periodic.begin())};
}

/// What was chosen for a partner serves an update without that partner too.
bool Splittings::suits(const std::optional<EwaldChoice>& choice, const EwaldRequest& request) {
  if (!choice) return false;
  EwaldRequest earlier = choice->request;
  if (request.partner_cutoff == 0) earlier.partner_cutoff = 0;
  return earlier == request;
}

void Splittings::find_reaches() {
  for (const abi::LongRange& need : description_.long_range) {
    const std::optional<EwaldChoice>& choice = state_.long_range.at(need.interaction).choice;
    double& cutoff = reaches_.cutoffs[need.interaction];
    NearPart& part = reaches_.near_parts[need.interaction];
    if (uses_ewald(need) && suits(choice, request_of(need))) {
      cutoff = choice->parameters.cutoff;
      part = need.partner && cutoff == reaches_.cutoffs[*need.partner] ? NearPart::shared : NearPart::own;
    } else if (!need.sampler) {
      // A pack of floats needs some cutoff for its fixed point, and this one restricts no skin.
      cutoff = std::max(1.0, std::ranges::max(reaches_.cutoffs));
      part = NearPart::none;
    }
  }
}

bool Splittings::follow(Aim aim) {
  if (description_.long_range.empty()) return false;
  for (const abi::LongRange& need : description_.long_range) {
    if (uses_ewald(need)) follow(need, aim);
  }
  const Reaches before = reaches_;
  find_reaches();
  for (const abi::LongRange& need : description_.long_range) {
    if (need.sampler) continue;
    const bool has_near_part = reaches_.near_parts.at(need.interaction) != NearPart::none;
    const EwaldParameters parameters =
        has_near_part ? state_.long_range.at(need.interaction).choice.value().parameters : EwaldParameters();
    const auto [written, is_first] = written_.try_emplace(need.interaction, parameters);
    // The host's `update` may have written the slots for lists of its own, and has then dropped the anchors.
    if (is_first || std::exchange(written->second, parameters) != parameters || !state_.has_valid_anchors()) {
      write_slots(need);
    }
  }
  return reaches_ != before;
}

void Splittings::follow(const abi::LongRange& need, Aim aim) {
  std::optional<EwaldChoice>& choice = state_.long_range.at(need.interaction).choice;
  const EwaldRequest request = request_of(need);
  bool may_stay = suits(choice, request);
  if (may_stay && aim == Aim::repeat) return;

  const Extent slab = extent_of_slab(need, request);
  may_stay = may_stay && slab.high - slab.low <= choice->parameters.thickness;
  if (may_stay) choice->middle = 0.5 * (slab.low + slab.high);
  if (may_stay && !has_drifted(*choice, system_of(need, request, choice->parameters.period), state_.step)) return;

  if (may_stay) {
    const double error = estimate(need, choice->request, choice->parameters);
    may_stay = error <= 0.92 * request.accuracy && error >= 0.6 * request.accuracy && request.open_edge < 0;
  }
  if (!may_stay) {
    const EwaldParameters parameters = choose(need, request, slab.high - slab.low);
    const bool is_news = !choice || choice->parameters.cells != parameters.cells ||
                         choice->parameters.order != parameters.order || choice->request != request;
    choice = {.request = request, .parameters = parameters, .middle = 0.5 * (slab.low + slab.high)};
    if (is_news) report(need, *choice, estimate(need, request, parameters));
  }
  const EwaldSystem system = system_of(need, request, choice->parameters.period);
  choice->step = state_.step;
  choice->count = static_cast<std::int64_t>(system.count);
  choice->sizes = sizes_of(system);
}

Splittings::Extent Splittings::extent_of_slab(const abi::LongRange& need, const EwaldRequest& request) {
  if (request.open_edge < 0) return {};
  state_.device.run(frame_job(state_, request, /*period=*/1, frame_.reserve(1)), 1);
  Vector ends = {-HUGE_VAL, -HUGE_VAL};
  for (const int type : need.types) {
    const std::int64_t count = state_.particles[type].count();
    const Points moments{heights_.reserve(ListMoments::count * count + 2) + 2, count};
    state_.device.run(ListMoments{{frame_.data(), state_.positions(type), 0}, nullptr, moments}, count);
    state_.reductions.reduce(moments.data + count, count, abi::Reducer::min, heights_.data());
    state_.reductions.reduce(moments.data + count, count, abi::Reducer::max, heights_.data() + 1);
    const Vector own = heights_.read(0, 2);
    ends = {std::max(ends[0], -own[0]), std::max(ends[1], own[1])};
  }
  ends = joined_over_ranks(state_.ranks, ends, abi::Reducer::max);
  return std::isfinite(ends[0]) ? Extent{-ends[0], ends[1]} : Extent{};
}

/// The density is the mean one of the mesh's cell.
EwaldSystem Splittings::system_of(const abi::LongRange& need, const EwaldRequest& request, double period) const {
  abi::Geometry geometry = state_.box().geometry();
  std::memcpy(geometry.strain.basis, geometry.basis, sizeof geometry.basis);
  MeshFrame frame = {};
  FrameMesh job = frame_job(state_, request, period, &frame);
  job.geometry = &geometry;
  job(0);

  std::int64_t count = 0;
  for (const int type : need.types) count += state_.total_count(type);
  EwaldSystem system{.count = static_cast<double>(std::max<std::int64_t>(count, 1))};
  system.spacing = std::cbrt(geometry.volume / system.count);
  system.density = system.count / frame.volume;
  for (const Groups& groups : state_.groups) {
    if (need.has_exclusions) system.partners += 2 * static_cast<double>(groups.total()) / system.count;
  }
  // Any further ones are too far away to matter.
  system.partners = std::min(system.partners, 2.0);
  for (int edge = 0; edge < 3; ++edge) {
    double along[3];
    cross3(frame.duals[(edge + 1) % 3], frame.duals[(edge + 2) % 3], along);
    system.lengths[edge] = frame.volume * std::sqrt(dot3(along, along));
    system.widths[edge] = 1 / std::sqrt(dot3(frame.duals[edge], frame.duals[edge]));
  }
  return system;
}

/// Counts the others that a particle has in its cell, on a mesh whose cells are about as wide as the reach.
double Splittings::density_within(double reach, const abi::LongRange& need, const EwaldRequest& request,
                                  double period) {
  constexpr double most_cells = 64;
  const EwaldSystem system = system_of(need, request, period);
  std::vector<int> cells;
  cells.reserve(system.widths.size());
  for (const double width : system.widths) {
    cells.push_back(static_cast<int>(std::clamp(width / reach, 1.0, most_cells)));
  }
  const MeshShape shape = shape_of_mesh(cells, /*order=*/1, {true, true, true}, Ranks::alone());

  std::vector<MeshPoints::Source> sources;
  sources.reserve(need.types.size());
  for (const int type : need.types) {
    sources.push_back({state_.positions(type), nullptr, state_.particles[type].count()});
  }
  state_.device.run(frame_job(state_, request, period, frame_.reserve(1)), 1);
  std::vector<std::int64_t> counts = points_.count_in_cells(shape, frame_.data(), sources);
  state_.ranks.sum(counts);
  double pairs = 0;
  for (const std::int64_t count : counts) pairs += static_cast<double>(count * (count - 1));
  const double crowding = pairs * static_cast<double>(counts.size()) / (system.count * system.count);
  return system.density * std::max(1.0, crowding);
}

double Splittings::estimate(const abi::LongRange& need, const EwaldRequest& request,
                            const EwaldParameters& parameters) {
  EwaldSystem system = system_of(need, request, parameters.period);
  system.density = density_within(parameters.cutoff, need, request, parameters.period);
  return total_error(system, parameters,
                     parameters.cutoff == request.partner_cutoff ? need.shared_terms : need.own_terms);
}

EwaldParameters Splittings::choose(const abi::LongRange& need, const EwaldRequest& request, double thickness) {
  const auto has_groups = [](const Groups& groups) { return groups.total() > 0; };
  const bool excludes = need.has_exclusions && std::ranges::any_of(state_.groups, has_groups);
  EwaldLimits limits{.own_terms = need.own_terms,
                     .shared_terms = need.shared_terms,
                     .narrow_cutoff = excludes ? 0.9 * std::sqrt(state_.box().geometry().safe_squared) : HUGE_VAL,
                     .longest_cutoff = HUGE_VAL};
  double period = 0;
  if (request.open_edge >= 0) {
    // What a copy adds beside the moments falls by e over the longest wavelength along the slab, divided by 2 pi.
    const EwaldSystem flat = system_of(need, request, /*period=*/1);
    const double wavelength =
        std::max(flat.widths[(request.open_edge + 1) % 3], flat.widths[(request.open_edge + 2) % 3]);
    limits.longest_cutoff = wavelength / (2 * pi) * std::log(30 / request.accuracy);
    // The slab may grow a little, and its particles move by up to a skin between two builds.
    thickness = 1.1 * thickness + 0.05 * wavelength;
    period = thickness + reaches_.fixed_skin.value_or(0) +
             std::max({limits.longest_cutoff, request.partner_cutoff, request.wishes.cutoff.value_or(0)});
  }

  // The error comes from pairs about a cutoff apart, so the density that counts depends on the choice.
  EwaldSystem system = system_of(need, request, period);
  EwaldParameters parameters{.cutoff = 3 * system.spacing};
  for (int round = 0; round < 3; ++round) {
    const double density = density_within(parameters.cutoff, need, request, period);
    if (round > 0 && density <= 1.1 * system.density) break;
    system.density = density;
    parameters = choose_ewald(system, request, limits);
  }
  parameters.period = period;
  parameters.thickness = thickness;
  require_memory(need, system, parameters);
  return parameters;
}

void Splittings::require_memory(const abi::LongRange& need, const EwaldSystem& system,
                                const EwaldParameters& parameters) const {
  const auto [across, rows, length] = parameters.cells;
  const double nodes = static_cast<double>(across) * rows * length;
  const double pairs = system.count * system.density * 4 * pi / 3 * std::pow(parameters.cutoff, 3);
  // A node has its value, its mode and the start of its window. On ranks the modes are there several times.
  const double words_of_node = (need.is_float ? 0.5 : 1) * (state_.ranks.are_several() ? 6 : 2) + 0.5;
  const double bytes = (nodes * words_of_node * sizeof(Word) + pairs * sizeof(Index)) / state_.ranks.count();
  const auto free = static_cast<double>(state_.ranks.least(static_cast<std::int64_t>(state_.device.free_bytes())));
  if (nodes <= most_nodes && bytes <= free) return;
  refuse_long_range(description_.sites[need.site],
                    fmt::format("needs a mesh of {} x {} x {} and {:.3g} near pairs for its accuracy, which is {}",
                                across, rows, length, pairs,
                                bytes > free ? fmt::format("{:.1f} GB where {:.1f} are free", bytes / 1e9, free / 1e9)
                                             : fmt::format("more than {} nodes", most_nodes)),
                    "ask for less accuracy, fix fewer of its parameters, or use more ranks");
}

void Splittings::report(const abi::LongRange& need, const EwaldChoice& choice, double error) const {
  const EwaldParameters& chosen = choice.parameters;
  const std::vector<abi::Interaction>& all = state_.layout.interactions;
  const bool is_shared = need.partner && chosen.cutoff == choice.request.partner_cutoff;
  state_.tell(fmt::format("{}: Ewald with splitting {:.6g}, cutoff {:.6g}{}, mesh {} of order {}{}; error about {:.1e}",
                          all[need.interaction].name, chosen.splitting, chosen.cutoff,
                          is_shared ? " in the loop of " + all[*need.partner].name : "", fmt::join(chosen.cells, " x "),
                          chosen.order, chosen.period > 0 ? fmt::format(", {:.4g} across the slab", chosen.period) : "",
                          error));
  if (error <= 1.2 * choice.request.accuracy) return;
  const bool has_wishes = choice.request.wishes != EwaldWishes();
  state_.warn(fmt::format("warning: the error of `{}` is about {:.1e}, and {} was asked\nhelp: {}",
                          all[need.interaction].name, error, choice.request.accuracy,
                          has_wishes ? "fix fewer of its parameters"
                                     : "its particles fill little of the box, so ask for a smaller number"));
}

void Splittings::write_slots(const abi::LongRange& need) const {
  using Slots = abi::LongRangeSlots;
  const NearPart part = reaches_.near_parts.at(need.interaction);
  const double cutoff = reaches_.cutoffs[need.interaction];
  Vector slots(Slots::size);
  const auto put_fit = [&](int first, int terms) {
    const double splitting = state_.long_range.at(need.interaction).choice.value().parameters.splitting;
    const abi::ErfFit fit = abi::fit_erf(splitting * cutoff, terms);
    for (int power = 0; power < terms; ++power) slots[first + power] = fit.push[power] / (cutoff * cutoff * cutoff);
    for (int power = 0; power <= terms; ++power) slots[first + Slots::most_terms + power] = fit.energy[power] / cutoff;
  };
  if (part != NearPart::none) {
    slots[Slots::split_square] = cutoff * cutoff;
    slots[Slots::place_scale] = 2 / (cutoff * cutoff);
    put_fit(Slots::own_fit, need.own_terms);
  }
  if (part == NearPart::shared) {
    slots[Slots::is_shared] = 1;
    put_fit(Slots::shared_fit, need.shared_terms);
  }
  abi::Words words(slots.size());
  std::ranges::transform(slots, words.begin(), abi::word);
  state_.write_globals(state_.layout.long_range_slot(need.interaction), words);
  state_.write_globals(state_.layout.cutoff_slot(need.interaction), abi::Words{abi::word(cutoff * cutoff)});
}

}  // namespace pdsl::runtime
