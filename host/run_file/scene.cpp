#include "host/run_file/scene.hpp"

#include <unistd.h>

#include "host/engine/arrays.hpp"
#include "host/formats/formats.hpp"
#include "host/formats/properties.hpp"
#include "host/formats/replicate.hpp"
#include "host/run_file/coefficients.hpp"
#include "host/run_file/lattice.hpp"
#include "runtime-core/state/edits.hpp"

namespace pdsl::host {
namespace {

/// Gives the box of the lattices that have a size of their own.
std::optional<Box> box_of_lattices(const Entry& run) {
  std::optional<runtime::Vector> lengths;
  for (const Entry& table : run.entries("particles")) {
    const std::optional<Entry> lattice = table.find("lattice");
    const std::optional<runtime::Vector> own = lattice ? Lattice(*lattice).lengths() : std::nullopt;
    if (!own) continue;
    if (lengths &&
        !std::ranges::equal(*lengths, *own, [](double x, double y) { return std::abs(x - y) <= 1e-12 * x; })) {
      table.fail("this lattice has another size than the one before, so the run needs a [box]");
    }
    lengths = own;
  }
  return lengths ? std::optional(Box(*lengths)) : std::nullopt;
}

std::optional<Entry> box_key(const Entry& run, const std::vector<std::string>& keys) {
  const std::optional<Entry> table = run.find("box");
  return table ? table->only({"lengths", "vectors", "origin", "periodic", "dimension"}).one_of(keys) : std::nullopt;
}

std::optional<int> stated_dimension(const Entry& run) {
  const std::optional<Entry> dimension = box_key(run, {"dimension"});
  const std::optional<Entry> edges = box_key(run, {"lengths", "vectors"});
  if (!dimension && !edges) return std::nullopt;
  const std::int64_t count = dimension ? dimension->integer(1) : std::ssize(edges->items());
  if (count < 1 || count > abi::max_dimension) {
    (dimension ? *dimension : *edges)
        .fail(fmt::format("a box has 1 to {} dimensions, not {}", abi::max_dimension, count));
  }
  return static_cast<int>(count);
}

/// For each of a file's three axes, as far as `[box]` says.
std::vector<bool> stated_periodic_axes(const Entry& run) {
  const std::optional<Entry> periodic = box_key(run, {"periodic"});
  std::vector<bool> flags;
  for (const Entry& flag : periodic ? periodic->items() : std::vector<Entry>()) flags.push_back(flag.boolean());
  if (periodic && periodic->numbers().shape().empty()) flags.resize(3, flags[0]);
  return flags;
}

void replicate_input(const Entry& entry, const std::vector<bool>& periodic, runtime::Ranks& ranks, Input& input) {
  formats::Frame& frame = input.frame;
  const std::vector<Entry> items = entry.items();
  if (items.size() != 2 && items.size() != 3) entry.fail("`replicate` needs a number for each edge, such as [2, 2, 4]");
  if (!frame.cell) entry.fail(fmt::format("`{}` gives no cell to replicate", input.name));
  std::array<std::int64_t, 3> counts = {1, 1, 1};
  double particles = std::max(static_cast<double>(frame.count()), 1.0);
  for (std::size_t edge = 0; edge < items.size(); ++edge) {
    counts[edge] = items[edge].integer(1);
    particles *= static_cast<double>(counts[edge]);
  }
  if (counts[2] > 1 && frame.dimension < 3) items[2].fail("the input is flat, and has no third edge to go along");
  std::size_t words = frame.positions.size();
  for (const formats::Column& column : frame.columns) words += column.values.size();
  for (const formats::GroupList& list : frame.groups) words += list.members.size();
  check_feasible(entry, particles,
                 64 + 16 * static_cast<double>(words) / std::max(static_cast<double>(frame.count()), 1.0), ranks);
  located(entry.span(), [&] { formats::replicate(frame, counts, periodic, ranks); });
}

std::optional<Input> read_input(const Entry& run, runtime::Ranks& ranks) {
  const std::optional<Entry> table = run.find("input");
  if (!table) return std::nullopt;
  const Entry file = table->only({"file", "format", "frame", "style", "replicate", "units"}).at("file");
  const std::optional<Entry> named = table->find("format");
  const formats::Format format = located(named.value_or(file).span(), [&] {
    return formats::format_to_read(file.input_path(), named ? named->string() : "");
  });
  const std::optional<Entry> frame = table->find("frame");
  const std::optional<Entry> counts = table->find("replicate");
  formats::ReadOptions options{.frame = frame ? frame->integer() : -1,
                               .periodic = stated_periodic_axes(run),
                               .dimension = stated_dimension(run).value_or(3),
                               .ranks = counts ? &runtime::Ranks::alone() : &ranks};
  if (const std::optional<Entry> style = table->find("style"); style && style->is_string()) {
    options.style = style->string();
  } else if (style) {
    options.style_columns = style->strings();
  }
  Input input{file.input_path().string(),
              located(frame.value_or(file).span(), [&] { return format.read(file.input_path(), options); })};
  formats::imply_radius_or_diameter(input.frame);
  formats::rescale(input.frame, scale_to_file(*table, format).inverse());
  input.may_be_in_open_space = format.may_be_in_open_space;
  if (!table->find("units")) input.unit_of_length = format.surprising_unit;
  if (counts) replicate_input(*counts, options.periodic, ranks, input);
  note_used_coefficients(run, input.frame);
  return input;
}

/// Says whether an input is a molecule in open space. By the rules of some formats, a file with no cell is one.
bool is_in_open_space(const Entry& run, Input& input) {
  const std::vector<bool>& periodic = input.frame.periodic_axes;
  if (!input.may_be_in_open_space || box_key(run, {"periodic"}) || std::ranges::count(periodic, true) > 0) return false;
  if (periodic.empty()) {
    input.frame.warnings.push_back(run.at("input").warning(
        fmt::format("`{}` gives no cell, so the run is in open space\nhelp: write `lengths = [10.0, 10.0, 10.0]` under "
                    "[box], or `periodic = false` if open space is meant",
                    input.name)));
  }
  return true;
}

/// Warns of what a box other than the input's own does to it.
void compare_with_input(const Entry& run, const runtime::Box& box, Input& input) {
  formats::Frame& frame = input.frame;
  const std::size_t axes = std::min(box.dimension(), 3);
  if (!frame.cell) {
    const std::vector<bool>& said = frame.periodic_axes;
    const bool differs =
        !said.empty() && !std::equal(said.begin(), said.begin() + static_cast<int>(axes), box.periodic().begin());
    if (differs && !box_key(run, {"periodic"})) frame.left_out.emplace_back("`pbc`, which goes with no `Lattice`");
    return;
  }
  for (std::size_t edge = 0; edge < axes; ++edge) {
    double change = 0;
    for (std::size_t axis = 0; axis < axes; ++axis) {
      change += std::abs(box.edges()[edge][axis] - frame.cell->edges[edge][axis]);
    }
    const double length = box.geometry().lengths[edge];
    if (!box.periodic()[edge] || change <= 1e-6 * length) continue;  // A file may have single precision.
    const runtime::Vector wrapped = formats::wrap_positions(frame).positions;
    bool has_crossed = false;
    for (std::size_t at = edge; at < wrapped.size(); at += 3) has_crossed |= wrapped[at] != frame.positions[at];
    if (!frame.ranks->any(has_crossed)) continue;
    frame.warnings.push_back(run.find("box").value_or(run).warning(fmt::format(
        "this is not the cell of `{}`, so particles that have crossed its faces land in other places\nhelp: start in "
        "the input's cell, and change it with `set_box` in a host",
        input.name)));
    return;
  }
}

/// Gives the box without the keys of `[box]` that adjust it.
Box plain_box(const Entry& run, std::optional<Input>& input) {
  Box box;
  if (input && input->frame.cell) {
    box.vectors = input->frame.cell->edges;
    box.origin = input->frame.cell->origin;
    box.periodic = input->frame.cell->periodic;
  }
  if (const std::optional<Entry> edges = box_key(run, {"lengths", "vectors"})) {
    box.vectors.clear();
    runtime::Vector lengths;
    for (const Entry& item : edges->items()) {
      if (edges->name() == "vectors") {
        box.vectors.push_back(item.reals());
      } else {
        lengths.push_back(item.positive());
      }
    }
    if (edges->name() == "lengths") box.vectors = Box(edges->reals()).vectors;
  }
  if (!box.vectors.empty()) return box;
  if (const std::optional<Box> of_lattices = box_of_lattices(run)) return *of_lattices;
  // A box that is open all round needs no size.
  const std::optional<Entry> periodic = box_key(run, {"periodic"});
  if (periodic && std::ranges::none_of(periodic->items(), &Entry::boolean)) {
    return runtime::Vector(
        stated_dimension(run).value_or(periodic->items().size() > 1 ? static_cast<int>(periodic->items().size()) : 3),
        1);
  }
  if (input && is_in_open_space(run, *input)) {
    Box open = runtime::Vector(stated_dimension(run).value_or(3), 1);
    open.periodic.assign(open.vectors.size(), false);
    return open;
  }
  run.find("box").value_or(run).fail(
      fmt::format("the run needs a box{}\nhelp: write `lengths = [10.0, 10.0, 10.0]` under [box], or `periodic = "
                  "false` for open space",
                  input ? ", and `" + input->name + "` gives none" : ""));
}

}  // namespace

void check_feasible(const Entry& where, double particles, double bytes_each, const runtime::Ranks& ranks) {
  const double memory = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  if (particles > runtime::most_records) {
    where.fail(fmt::format("this is {:.0f} particles, and the limit is {}", particles, runtime::most_records));
  }
  const double bytes = particles * bytes_each / ranks.count();
  if (bytes > memory) {
    where.fail(fmt::format("{:.0f} particles need at least {:.0f} GB{}, and this machine has {:.0f}", particles,
                           bytes / 1e9, ranks.are_several() ? " on each rank" : "", memory / 1e9));
  }
}

formats::Scale scale_to_file(const Entry& table, const formats::Format& format) {
  const std::optional<Entry> units = table.find("units");
  if (!units) return {};
  return located(units->span(), [&] { return formats::scale_to_file(format, units->string()); });
}

Scene read_scene(const Entry& run, runtime::Ranks& ranks) {
  std::optional<Input> input = read_input(run, ranks);
  const std::optional<int> stated = stated_dimension(run);
  Box box = plain_box(run, input);
  const std::size_t dimension =
      stated.value_or(input && input->frame.cell ? input->frame.dimension : static_cast<int>(box.vectors.size()));
  const Entry where = run.find("box").value_or(run.find("input").value_or(run));
  const bool drops_axes = box_key(run, {"dimension"}) || (input && input->frame.dimension == 2);
  if (input) input->drops_axes = drops_axes;
  if (dimension > box.vectors.size()) {
    where.fail(fmt::format("the dimension is {}, but the box has only {} edges", dimension, box.vectors.size()));
  }
  for (runtime::Vector& edge : box.vectors) edge.resize(drops_axes ? std::min(dimension, edge.size()) : edge.size());
  box.vectors.resize(dimension);
  box.origin.resize(dimension);
  box.periodic.resize(dimension, true);

  const auto per_axis = [&](const Entry& entry, auto values) {
    if (drops_axes && values.size() == 3) values.resize(dimension);
    if (values.size() != dimension) {
      entry.fail(
          fmt::format("`{}` needs {} values, one for each axis, but has {}", entry.name(), dimension, values.size()));
    }
    return values;
  };
  if (const std::optional<Entry> origin = box_key(run, {"origin"})) box.origin = per_axis(*origin, origin->reals());
  if (const std::optional<Entry> periodic = box_key(run, {"periodic"})) {
    std::vector<bool> flags;
    for (const Entry& flag : periodic->items()) flags.push_back(flag.boolean());
    box.periodic =
        periodic->numbers().shape().empty() ? std::vector<bool>(dimension, flags[0]) : per_axis(*periodic, flags);
  }
  runtime::Box checked = located(where.span(), [&] { return to_runtime(box); });
  if (input && (input->frame.cell || input->may_be_in_open_space)) compare_with_input(run, checked, *input);
  return {std::move(input), std::move(checked), ranks};
}

int dimension_of(const Entry& run) {
  const std::optional<int> stated = stated_dimension(run);
  return stated ? *stated : read_scene(run).box.dimension();
}

}  // namespace pdsl::host
