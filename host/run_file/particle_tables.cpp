#include <numeric>
#include <random>

#include "host/engine/arrays.hpp"
#include "host/run_file/input_use.hpp"
#include "host/run_file/lattice.hpp"
#include "host/run_file/population.hpp"

namespace pdsl::host {
namespace {

std::optional<Entry> generator_of(const Entry& table) { return table.one_of({"lattice", "count", "positions"}); }

std::int64_t feasible_count(const Entry& where, const abi::ParticleType& type, double count,
                            const runtime::Ranks& ranks) {
  double bytes = 64;
  for (const abi::Variable& quantity : type.quantities) bytes += quantity.is_mutable ? 16.0 * quantity.type.size() : 0;
  check_feasible(where, count, bytes, ranks);
  return static_cast<std::int64_t>(count);
}

abi::Words uniform_positions(const runtime::Box& box, runtime::Block particles, std::uint64_t seed,
                             std::uint64_t first_id) {
  std::seed_seq seeds{seed, seed >> 32, first_id, first_id >> 32};
  std::mt19937_64 random(seeds);  // The standard fixes this generator's output, as it does not for its distributions.
  random.discard(particles.first * box.dimension());
  abi::Words words;
  for (std::int64_t particle = 0; particle < particles.size(); ++particle) {
    auto point = std::to_array(box.geometry().origin);
    for (const runtime::Vector& edge : box.edges()) {
      const double fraction = static_cast<double>(random() >> 11) * 0x1p-53;
      for (int axis = 0; axis < box.dimension(); ++axis) point[axis] += fraction * edge[axis];
    }
    std::transform(point.begin(), point.begin() + box.dimension(), std::back_inserter(words), abi::word);
  }
  return words;
}

/// Makes this rank's block of the particles, and gives the number of them all.
std::int64_t generate(const Entry& generator, const abi::ParticleType& type, const Scene& scene, std::uint64_t seed,
                      std::int64_t first_id, Batch& batch) {
  if (generator.name() != "count" && type.position < 0) {
    generator.fail(fmt::format("`{}` has no position, so it takes only a `count`", type.name));
  }
  const runtime::Box& box = scene.box;
  std::int64_t count = 0;
  const auto own = [&] { return runtime::own_block(count, scene.ranks); };
  abi::Words positions;
  if (generator.name() == "lattice") {
    const Lattice lattice(generator);
    count = feasible_count(generator, type, lattice.count(), scene.ranks);
    positions = lattice.positions(box, own());
  } else if (generator.name() == "count") {
    count = feasible_count(generator, type, static_cast<double>(generator.integer(0)), scene.ranks);
    if (type.position >= 0) positions = uniform_positions(box, own(), seed, first_id);
  } else {
    for (const Entry& row : generator.items()) {
      const runtime::Vector point = row.reals();
      if (std::ssize(point) != box.dimension()) {
        row.fail(
            fmt::format("a position needs {} numbers in this box, but this has {}", box.dimension(), point.size()));
      }
      std::ranges::transform(point, std::back_inserter(positions), abi::word);
      ++count;
    }
    positions = {positions.begin() + own().first * box.dimension(), positions.begin() + own().end * box.dimension()};
  }
  batch.ids.resize(own().size());
  std::iota(batch.ids.begin(), batch.ids.end(), first_id + own().first);
  batch.count_elsewhere = count - own().size();
  // Positions that `set` has given stay.
  if (type.position >= 0) batch.values.emplace(type.position, std::move(positions));
  return count;
}

}  // namespace

std::vector<std::pair<Entry, Batch>> read_particle_tables(const Entry& run, Model& model) {
  std::vector<std::pair<Entry, Batch>> tables;
  for (const Entry& table : run.entries("particles")) {
    Batch batch;
    batch.type = located(table.key_span(), [&] { return model.type_index(table.name()); });
    for (const Entry& entry :
         table.only({"select", "lattice", "count", "positions", "columns", "coeffs", "set"}).entries("set")) {
      const int quantity = located(entry.key_span(), [&] { return model.quantity_index(batch.type, entry.name()); });
      if (entry.has_expression()) {
        batch.expressions.emplace(quantity, model.assignment(entry.text(), batch.type, quantity));
      } else {
        batch.values[quantity] = located(entry.span(), [&] {
          return to_words(entry.numbers(), model.layout().types[batch.type].quantities[quantity]);
        });
      }
    }
    tables.emplace_back(table, std::move(batch));
  }
  if (tables.empty() && model.layout().types.size() == 1 && run.find("input")) {
    tables.emplace_back(run.at("input"), Batch{});
  }
  std::ranges::sort(tables, {}, [](const auto& table) { return table.second.type; });
  return tables;
}

void make_particles(const Entry& run, Model& model, const Scene& scene, std::uint64_t seed, const Notes& note,
                    Population& population) {
  std::vector<std::pair<Entry, Batch>> tables = read_particle_tables(run, model);
  const bool is_only = std::ranges::count_if(tables, [](const auto& table) { return !generator_of(table.first); }) == 1;
  std::int64_t next_id = 0;
  for (const std::int64_t id : scene.input ? scene.input->frame.ids : Ids()) {
    if (id >= formats::number_limit || id <= -formats::number_limit) {
      run.at("input").fail(fmt::format("the input has the id {}, and ids must be within 2^62 of zero", id));
    }
    next_id = std::max(next_id, id + 1);
  }
  next_id = scene.ranks.greatest(next_id);
  std::optional<InputUse> input;
  if (scene.input) input.emplace(run, model, *scene.input);
  for (std::pair<Entry, Batch>& one : tables) {
    const Entry& table = one.first;
    Batch& batch = population.particles.emplace_back(std::move(one.second));
    if (const std::optional<Entry> generator = generator_of(table)) {
      for (const char* of_input : {"select", "columns", "coeffs"}) table.one_of({generator->name(), of_input});
      const std::int64_t count = generate(*generator, model.layout().types[batch.type], scene, seed, next_id, batch);
      next_id += count;
      note(fmt::format("{}: {} particles from `{}`", table.name(), count, generator->name()));
      located(table.span(), [&] { check_batch(model, batch); });
    } else if (input) {
      note(input->take(table, is_only, batch, population.naming));
    } else {
      table.fail(
          fmt::format("`{}` needs a `lattice`, a `count` or `positions`, since the run has no [input]", table.name()));
    }
  }
  if (input) input->warn_of_the_rest();
  plan_insertion(model, population.particles);
}

}  // namespace pdsl::host
