#include "host/run_file/scene.hpp"

#include "host/engine/arrays.hpp"
#include "host/formats/formats.hpp"
#include "host/run_file/lattice.hpp"

namespace pdsl::host {
namespace {

std::optional<Input> read_input(const Entry& run) {
  const std::optional<Entry> table = run.find("input");
  if (!table) return std::nullopt;
  const Entry file = table->only({"file", "format", "frame", "style"}).at("file");
  const auto text_of = [&](const std::string& key) {
    const std::optional<Entry> entry = table->find(key);
    return entry ? entry->string() : "";
  };
  const std::optional<Entry> frame = table->find("frame");
  const formats::Format format = located(table->find("format").value_or(file).span(),
                                         [&] { return formats::format_to_read(file.input_path(), text_of("format")); });
  return located(frame.value_or(file).span(), [&] {
    return Input{file.input_path().string(),
                 format.read(file.input_path(), {frame ? frame->integer() : -1, text_of("style")})};
  });
}

/// The box of the lattices that have a size of their own.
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

/// Without the keys of `[box]` that adjust it.
Box plain_box(const Entry& run, const std::optional<Input>& input) {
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
  run.find("box").value_or(run).fail(
      fmt::format("the run needs a box{}\nhelp: write `lengths = [10.0, 10.0, 10.0]` under [box], or `periodic = "
                  "false` for open space",
                  input ? ", and `" + input->name + "` gives none" : ""));
}

}  // namespace

Scene read_scene(const Entry& run) {
  std::optional<Input> input = read_input(run);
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
  return {std::move(input), std::move(checked)};
}

int dimension_of(const Entry& run) {
  const std::optional<int> stated = stated_dimension(run);
  return stated ? *stated : read_scene(run).box.dimension();
}

}  // namespace pdsl::host
