#include "runtime-core/domain/halo.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "runtime-core/state/by_id.hpp"

namespace pdsl::runtime {

Halo::Halo(State& state, const abi::NeighborSet& set, const std::vector<Visitors>& visitors)
    : state_(&state),
      types_(set.types),
      visitors_(&visitors),
      ghost_starts_(state.device),
      ghosts_(state.device),
      shifts_(state.device),
      strained_shifts_(state.device),
      listed_(state.device) {}

std::int64_t Halo::first_record(int type) const {
  std::int64_t first = 0;
  for (const int earlier : types_) {
    if (earlier == type) break;
    first += state_->particles[earlier].count();
  }
  return first;
}

std::int64_t Halo::first_visitor(int type) const {
  std::int64_t first = first_record(no_type);
  for (const int earlier : types_) {
    if (earlier == type) break;
    first += (*visitors_)[earlier].count();
  }
  return first;
}

std::vector<Halo::Sources> Halo::all_sources() const {
  std::vector<Sources> all;
  for (const int type : types_) {
    const Particles& particles = state_->particles[type];
    all.push_back(
        {particles.points(abi::anchor_column), particles.words(abi::id_column), particles.count(), first_record(type)});
    const Motion visitors = (*visitors_)[type].motion();
    if (visitors.count > 0) {
      all.push_back({visitors.anchors, (*visitors_)[type].ids(), visitors.count, first_visitor(type)});
    }
  }
  return all;
}

/// The table of shifts grows edge by edge: each edge repeats the table so far, once for each cell along it.
void Halo::prepare_shifts(double reach, MakeGhosts& job) {
  // A cutoff that reaches over more cells than this is surely a slip, such as a box in other units.
  constexpr double most_shifts = 1e6;
  const int dimension = job.dimension;
  Vector shifts(dimension);
  for (int edge = 0; edge < dimension; ++edge) {
    const double margin = job.images.margin[edge];
    const double farthest = margin > 0 ? std::floor(margin + 1) : 0;
    job.strides[edge] = static_cast<int>(shifts.size()) / dimension;
    if ((2 * farthest + 1) * job.strides[edge] > most_shifts) {
      throw UserError(
          fmt::format("the cutoff is too long for this box: with its skin it is {:g}, which reaches over more than {} "
                      "periodic images",
                      reach, most_shifts));
    }
    job.no_shift += static_cast<int>(farthest) * job.strides[edge];
    Vector repeated;
    for (auto cells = -static_cast<int>(farthest); cells <= farthest; ++cells) {
      for (std::size_t at = 0; at < shifts.size(); ++at) {
        repeated.push_back(shifts[at] + cells * job.images.lattice.basis[edge][at % dimension]);
      }
    }
    shifts = std::move(repeated);
  }
  // An upload makes the host wait, and the table seldom changes.
  if (shifts != shifts_on_host_) shifts_.assign(shifts);
  shifts_on_host_ = shifts;
  job.shifts = shifts_.data();
  strained_shifts_.reserve(std::ssize(shifts));
}

Points Halo::choose_ghosts(double reach, const Decomposition& decomposition, Buffer<double>& memory, Sizes& sizes) {
  Device& device = state_->device;
  const int dimension = state_->layout.dimension;
  listed_counts_.reset();
  MakeGhosts job{};
  job.dimension = dimension;
  job.images = decomposition.images(reach);
  prepare_shifts(reach, job);

  std::int64_t* starts = ghost_starts_.reserve(real_count() + 2);
  for (const Sources& sources : all_sources()) {
    job.images.anchors = sources.anchors;
    device.run(CountGhosts{dimension, job.images, starts + sources.first_record}, sources.count);
  }
  device.scan(starts, real_count());
  ghost_count_ = sizes.make_room(known_ghost_count_, starts + real_count(), most_records - real_count());
  if (record_count() > most_records) {
    for (const int type : types_) report_lost_particle(type);
    throw UserError(
        fmt::format("the particles and their periodic images within the cutoff number {}, and the limit is {}",
                    record_count(), most_records));
  }
  tell_ghosts_apart(starts);

  job.records = {memory.reserve(dimension * record_count()), record_count()};
  job.ghosts = ghosts_.reserve(ghost_count_.room);
  job.room = ghost_count_.room;
  job.real_count = static_cast<Index>(real_count());
  for (const Sources& sources : all_sources()) {
    job.images.anchors = sources.anchors;
    job.first_record = static_cast<Index>(sources.first_record);
    job.starts = starts + job.first_record;
    const Place place{dimension, job.images.lattice, job.images.anchors, job.records.from(job.first_record)};
    device.run(Fused<Place, MakeGhosts>{place, job}, sources.count);
  }
  return job.records;
}

void Halo::drop_ghosts() {
  ghost_count_ = of_own_particles_ = of_visitors_ = {};
  listed_counts_.reset();
}

// NOLINTNEXTLINE(readability-non-const-parameter): the job writes to the values.
void Halo::copy_to_ghosts(Word* values, const Word* of_shifts) const {
  state_->device.run(CopyToGhosts{ghosts_.data(), real_count(), of_shifts, values}, ghost_count_.room);
}

void Halo::send_only_those_in(const std::vector<std::pair<ListView, std::int64_t>>& lists) {
  Device& device = state_->device;
  Word* marks = state_->spare_words.reserve(ghost_count_.room);
  device.run(Fill{marks, 0}, ghost_count_.room);
  for (const auto& [list, count] : lists) {
    device.run(MarkListedGhosts{list, static_cast<Index>(real_count()), marks}, count);
  }
  const std::int64_t of_own =
      of_visitors_.room > 0 ? state_->compaction.pick_true(marks, of_own_particles_.room).count : -1;
  const Compaction::Picked all = state_->compaction.pick_true(marks, ghost_count_.room);
  auto* listed = reinterpret_cast<Word*>(listed_.reserve(all.count));
  device.run(copy_of_words(reinterpret_cast<const Word*>(all.elements), listed), (all.count + 1) / 2);
  listed_counts_ = of_own < 0 ? std::pair(all.count, std::int64_t{0}) : std::pair(of_own, all.count - of_own);
}

/// No size is guessed on several ranks. The count of the visitors' ghosts goes into the word after the total.
void Halo::tell_ghosts_apart(std::int64_t* starts) {
  of_own_particles_ = ghost_count_;
  if (!state_->ranks.are_several()) return;
  of_own_particles_.room = ghost_starts_.read(first_record(no_type));
  of_own_particles_.needed = starts + first_record(no_type);
  of_visitors_ = {starts + real_count() + 1, ghost_count_.room - of_own_particles_.room};
  state_->device.run(Store{reinterpret_cast<Word*>(starts + real_count() + 1), {static_cast<Word>(of_visitors_.room)}},
                     1);
}

/// Throws if a particle of the type is too far away to place.
void Halo::report_lost_particle(int type) const {
  const int dimension = state_->layout.dimension;
  const Lattice lattice = state_->device_box.anchored().lattice();
  const abi::Words anchors = read_own_by_id(*state_, type, abi::anchor_column, dimension);
  const Ids ids = own_ids(*state_, type);
  for (std::size_t rank = 0; rank < ids.size(); ++rank) {
    Vector position(dimension);
    std::ranges::transform(std::span(anchors).subspan(rank * dimension, dimension), position.begin(), abi::real);
    for (int edge = 0; edge < dimension; ++edge) {
      if (std::abs(lattice.cells_along(edge, {position.data(), 1}, 0, dimension)) < Images::farthest) continue;
      throw Fault(fmt::format(
          "error: the run blew up in step {}: `{}` {} is {:.3g} from the origin, too far to place in the periodic "
          "box\nhelp: try a smaller time step, or a start without overlaps",
          state_->step, state_->layout.types[type].name, ids[rank], std::sqrt(dot(position, position))));
    }
  }
}

// NOLINTNEXTLINE(readability-non-const-parameter): the job writes to the shifts.
bool Halo::follow_strain(std::uint32_t* fixed_shifts, double period, int planes, Guard guard) const {
  if (!state_->device_box.may_be_strained()) return false;
  const int dimension = state_->layout.dimension;
  const StrainShifts job{.algebra = {dimension},
                         .box = state_->device_box.on_device(),
                         .anchored = shifts_.data(),
                         .shifts = strained_shifts_.data(),
                         .fixed_shifts = fixed_shifts,
                         .record_size = planes * abi::plane_width,
                         .period = period};
  state_->device.run(job, std::ssize(shifts_on_host_) / dimension, guard);
  return true;
}

const double* Halo::present_shifts() const {
  return (state_->device_box.may_be_strained() ? strained_shifts_ : shifts_).data();
}

void Halo::round_shifts(Buffer<double>& to, Guard guard) const {
  const int dimension = state_->layout.dimension;
  const abi::Geometry& box = state_->device_box.anchored().geometry();
  RoundShifts job{dimension, {}, present_shifts(), to.reserve(std::ssize(shifts_on_host_))};
  for (int axis = 0; axis < dimension; ++axis) {
    double bound = std::abs(box.origin[axis]);
    for (int edge = 0; edge < dimension; ++edge) bound += std::abs(box.basis[edge][axis]);
    job.large[axis] = abi::exact_image_factor * bound;
  }
  state_->device.run(job, std::ssize(shifts_on_host_) / dimension, guard);
}

/// Takes a job for all ghosts, and runs it on some. The record that pads the lists goes with those of own particles.
template <class Fill>
void Halo::send(Ghosts which, const Fill& job, Guard guard) const {
  const auto run = [&](std::int64_t first, Size ghosts, std::int64_t count) {
    Fill part = job;
    part.ghosts += first;
    part.real_count += first;
    part.ghost_count = ghosts;
    state_->device.run(part, count, guard);
  };
  if (which == Ghosts::of_visitors) return run(of_own_particles_.room, of_visitors_, of_visitors_.room);
  if (of_visitors_.room == 0) return run(0, of_own_particles_, of_own_particles_.room + 1);
  run(0, of_own_particles_, of_own_particles_.room);
  run(ghost_count_.room, {}, 1);
}

// NOLINTNEXTLINE(readability-non-const-parameter): the job writes to the pack.
void Halo::send(Ghosts which, double* pack, std::int64_t pitch, int planes, const double* shifts, Guard guard) const {
  const FillGhosts job{.dimension = state_->layout.dimension,
                       .pack = pack,
                       .pitch = pitch,
                       .planes = planes,
                       .ghosts = ghosts_.data(),
                       .shifts = shifts != nullptr ? shifts : present_shifts(),
                       .real_count = real_count(),
                       .ghost_count = ghost_count_};
  if (!listed_counts_) return send(which, job, guard);
  const auto [of_own, of_visitors] = *listed_counts_;
  if (which == Ghosts::of_visitors) {
    return state_->device.run(FillListedGhosts{job, listed_.data() + of_own}, of_visitors, guard);
  }
  state_->device.run(FillListedGhosts{job, listed_.data()}, of_own, guard);
  FillGhosts padding = job;
  padding.real_count = record_count();
  padding.ghost_count = {};
  state_->device.run(padding, 1, guard);
}

void Halo::send(Ghosts which, FillFloatGhosts::Plane* pack, int planes, const FillFloatGhosts::Plane* shifts,
                Guard guard) const {
  const FillFloatGhosts job{.planes = planes,
                            .pack = pack,
                            .records = record_count() + 1,
                            .ghosts = ghosts_.data(),
                            .shifts = shifts,
                            .real_count = real_count(),
                            .ghost_count = ghost_count_};
  send(which, job, guard);
}

/// Opposite shifts round to opposite numbers, so a pair across a face has one separation from both ends.
std::vector<std::uint32_t> Halo::fixed_shifts(double period, int planes) const {
  const std::size_t dimension = state_->layout.dimension;
  const std::size_t record_size = std::size_t{abi::plane_width} * planes;
  std::vector<std::uint32_t> fields(shifts_on_host_.size() / dimension * record_size);
  for (std::size_t at = 0; at < shifts_on_host_.size(); ++at) {
    const double turns = std::remainder(shifts_on_host_[at], period) / period;
    fields[at / dimension * record_size + at % dimension] = std::llround(std::ldexp(turns, abi::FixedPoint::bits));
  }
  return fields;
}

}  // namespace pdsl::runtime
