#include "runtime-core/lists/cloud.hpp"

#include <fmt/core.h>

#include <utility>

namespace pdsl::runtime {

Cloud::Cloud(State& state, const abi::Description& description, int index)
    : state_(&state),
      description_(&description),
      types_(description.clouds[index]),
      ghosts_(state.device),
      shifts_(state.device),
      record_of_(state.device) {}

std::int64_t Cloud::first_record(int type) const {
  std::int64_t first = 0;
  for (auto earlier = types_.begin(); earlier != types_.end() && *earlier != type; ++earlier) {
    first += state_->particles[*earlier].count();
  }
  return first;
}

MakeGhosts Cloud::prepare_shifts(double reach) {
  constexpr double most_shifts = 1e6;
  const int dimension = state_->box.dimension();
  MakeGhosts job{};
  job.dimension = dimension;
  job.images.lattice = state_->box.lattice();
  Vector shifts(dimension);
  for (int edge = 0; edge < dimension; ++edge) {
    const double* dual = job.images.lattice.dual[edge];
    const double margin = job.images.margin[edge] =
        reach * std::sqrt(dot({dual, dual + dimension}, {dual, dual + dimension}));
    const double farthest = margin > 0 ? std::floor(margin + 1) : 0;
    job.strides[edge] = static_cast<int>(shifts.size()) / dimension;
    if ((2 * farthest + 1) * job.strides[edge] > most_shifts) {
      throw UserError(
          fmt::format("the cutoff is too long for this box: with its skin it is {:g}, which reaches over more than {} "
                      "periodic images",
                      reach, most_shifts));
    }
    job.no_shift += static_cast<int>(farthest) * job.strides[edge];
    const Vector inner = std::exchange(shifts, {});
    for (auto cells = -static_cast<int>(farthest); cells <= farthest; ++cells) {
      for (std::size_t at = 0; at < inner.size(); ++at) {
        shifts.push_back(inner[at] + cells * job.images.lattice.basis[edge][at % dimension]);
      }
    }
  }
  if (shifts != host_shifts_) shifts_.assign(shifts);
  host_shifts_ = shifts;
  job.shifts = shifts_.data();
  return job;
}

Points Cloud::find_ghosts(double reach, Buffer<double>& points, Buffer<std::int64_t>& counts) {
  Device& device = state_->device;
  MakeGhosts job = prepare_shifts(reach);
  const std::int64_t reals = real_count();
  counts.reserve(reals + 1);
  for (const int type : types_) {
    job.images.anchors = state_->particles[type].points(abi::anchor_column);
    device.run(CountGhosts{job.dimension, job.images, counts.data() + first_record(type)},
               state_->particles[type].count());
  }
  device.scan(counts.data(), reals);
  ghost_count_ = counts.read(reals, 1)[0];
  if (record_count() > most_records) report_too_many();

  job.records = {points.reserve(job.dimension * record_count()), record_count()};
  job.ghosts = ghosts_.reserve(ghost_count_);
  job.real_count = static_cast<Index>(reals);
  for (const int type : types_) {
    job.images.anchors = state_->particles[type].points(abi::anchor_column);
    job.first_record = static_cast<Index>(first_record(type));
    job.starts = counts.data() + job.first_record;
    device.run(Place{job.dimension, job.images.lattice, job.images.anchors, job.records.from(job.first_record)},
               state_->particles[type].count());
    if (ghost_count_ > 0) device.run(job, state_->particles[type].count());
  }
  return job.records;
}

void Cloud::report_too_many() const {
  const int dimension = state_->box.dimension();
  for (const int type : types_) {
    const Particles& particles = state_->particles[type];
    const abi::Words anchors = particles.read_by_id(abi::anchor_column, dimension);
    for (std::int64_t rank = 0; rank < particles.count(); ++rank) {
      Vector position(dimension);
      std::transform(&anchors[rank * dimension], &anchors[rank * dimension] + dimension, position.begin(), abi::real);
      for (int edge = 0; edge < dimension; ++edge) {
        if (std::abs(state_->box.lattice().cells_along(edge, {position.data(), 1}, 0, dimension)) < Images::farthest) {
          continue;
        }
        throw Fault(fmt::format(
            "error: the run blew up in step {}: `{}` {} is {:.3g} from the origin, too far to place in the periodic "
            "box\nhelp: try a smaller time step, or a start without overlaps",
            state_->step, description_->types[type].name, abi::integer(particles.read_by_id(abi::id_column, 1)[rank]),
            std::sqrt(dot(position, position))));
      }
    }
  }
  throw UserError(
      fmt::format("the particles and their periodic images within the cutoff number {}, and the limit is {}",
                  record_count(), most_records));
}

void Cloud::fill_ghosts(double* pack, std::int64_t pitch, int planes, Turn turn) const {
  state_->device.run(FillGhosts{state_->box.dimension(), pack, pitch, planes, ghosts_.data(), shifts_.data(),
                                real_count(), ghost_count_},
                     ghost_count_ + 1, turn);
}

void Cloud::find_records(std::int64_t tag_count) {
  record_of_.reserve(tag_count);
  for (const int type : types_) {
    const Particles& particles = state_->particles[type];
    state_->device.run(
        FindRecords{particles.words(tag_column), static_cast<Index>(first_record(type)), record_of_.data()},
        particles.count());
  }
}

}  // namespace pdsl::runtime
