#include "host/run_file/recording.hpp"

#include "host/run_file/scene.hpp"

#include <fmt/ranges.h>

namespace pdsl::host {
namespace {

namespace fs = std::filesystem;

bool is_same_file(const fs::path& one, const fs::path& other) {
  std::error_code ignored;
  return fs::equivalent(one, other, ignored) ||
         fs::weakly_canonical(fs::absolute(one), ignored) == fs::weakly_canonical(fs::absolute(other), ignored);
}

fs::path fixed(const fs::path& path) { return path.empty() ? path : fs::absolute(path); }

std::vector<Entry> names_listed(const Entry& table, const std::string& key) {
  const std::optional<Entry> list = table.find(key);
  if (list && list->items().empty()) list->fail(fmt::format("`{}` is empty; leave it out to write them all", key));
  return list ? list->items() : std::vector<Entry>();
}

FrameContents::Computed computed_column(const Entry& column, const std::vector<int>& types, Model& model) {
  const auto is_of_a_name = [](char byte) {
    return byte == '_' || std::isalnum(static_cast<unsigned char>(byte)) != 0;
  };
  if (column.name().empty() || !std::ranges::all_of(column.name(), is_of_a_name)) {
    raise_at(column.key_span(), "a column's name is made of letters, digits and `_`");
  }
  // A file has a place of its own for a type, and for these numbers it wants f64.
  const std::set<std::string> reals = {"mass", "charge", "diameter", "radius"};
  std::optional<abi::Type> wanted;
  if (column.name() == "type") wanted = {abi::Scalar::integer, {}};
  if (reals.contains(column.name())) wanted = {abi::Scalar::real, {}};
  FrameContents::Computed computed{column.name(), {}};
  for (const int type : types) {
    const abi::ParticleType& described = model.layout().type_or_mesh(type);
    if (described.position >= 0 && described.quantities[described.position].name == column.name()) {
      raise_at(column.key_span(),
               fmt::format("`{}` is the position, so a computed column needs another name", column.name()));
    }
    computed.values.emplace(type, model.expression(column.text(), type, wanted));
  }
  return computed;
}

FrameContents contents_of_mesh_output(const Entry& table, Model& model) {
  table.only({"file", "format", "every", "mesh", "quantities", "columns"});
  const Entry name = table.at("mesh");
  const int mesh = located(name.span(), [&] { return model.mesh_index(name.string()); });
  FrameContents contents{.mesh = mesh};
  for (const Entry& quantity : names_listed(table, "quantities")) {
    located(quantity.span(), [&] { model.quantity_index(mesh, quantity.string()); });
    contents.quantities.push_back(quantity.string());
  }
  for (const Entry& column : table.entries("columns")) {
    contents.columns.push_back(computed_column(column, {mesh}, model));
  }
  return contents;
}

const formats::Format* format_of_output(const Entry& table, const formats::Cell& cell) {
  const Entry file = table.at("file");
  const std::optional<Entry> named = table.find("format");
  const formats::Format* format = located(named.value_or(file).span(), [&] {
    const std::string name = named ? named->string() : "";
    if (!table.find("mesh")) return &formats::format_to_write(file.string(), name, cell);
    return &formats::mesh_format_to_write(file.string(), name, Spacing::of(table).repeats());
  });
  const std::optional<Entry> precision = table.find("precision");
  if (!precision) return format;
  return located(precision->span(), [&] { return formats::in_precision(format, precision->string()); });
}

}  // namespace

std::vector<Entry> output_tables(const Entry& run) {
  const std::optional<Entry> outputs = run.find("output");
  return outputs ? outputs->items() : std::vector<Entry>();
}

FrameContents contents_of_output(const Entry& table, Model& model) {
  if (table.find("mesh")) return contents_of_mesh_output(table, model);
  table.only({"file", "format", "every", "quantities", "types", "where", "columns", "mesh", "precision", "units"});
  FrameContents contents;
  for (const Entry& name : names_listed(table, "quantities")) {
    located(name.span(), [&] { check_quantity(model.layout(), name.string()); });
    contents.quantities.push_back(name.string());
  }
  for (const Entry& name : names_listed(table, "types")) {
    contents.types.insert(located(name.span(), [&] { return model.type_index(name.string()); }));
  }
  std::vector<int> types;
  for (int type = 0; type < std::ssize(model.layout().types); ++type) {
    if (contents.has_type(type)) types.push_back(type);
  }
  if (const std::optional<Entry> where = table.find("where")) {
    for (const int type : types) {
      contents.conditions.emplace(type, model.expression(where->text(), type, abi::Type{abi::Scalar::boolean, {}}));
    }
  }
  for (const Entry& column : table.entries("columns")) {
    contents.columns.push_back(computed_column(column, types, model));
  }
  return contents;
}

fs::path Recording::checkpoint_path(const Entry& run, const RunOptions& options) {
  const std::optional<Entry> table = run.find("checkpoint");
  return table ? options.output_folder / table->only({"file", "every"}).at("file").string() : fs::path();
}

Recording::Recording(RunFile& file, Model& model, std::span<const Stage> stages, const formats::Cell& cell,
                     const RunOptions& options, std::vector<fs::path> inputs)
    : checkpoint(fixed(checkpoint_path(file.root(), options))), statistics(fixed(options.statistics)) {
  const Entry& run = file.root();
  const std::size_t input_count = inputs.size();
  std::vector<fs::path> taken = std::move(inputs);
  const auto find_taken = [&](const fs::path& path) -> std::size_t {
    return std::ranges::find_if(taken, [&](const fs::path& one) { return is_same_file(one, path); }) - taken.begin();
  };
  const auto claim = [&](const fs::path& path) {
    if (find_taken(path) < input_count) {
      refuse("writing `{}` would overwrite an input of this run\nhelp: give it another name, or use --output-dir",
             path.string());
    }
    if (find_taken(path) < taken.size()) refuse("`{}` would be written twice", path.string());
    return taken.emplace_back(fixed(path));
  };
  const auto claim_file = [&](const Entry& name) {
    return located(name.span(), [&] { return claim(options.output_folder / name.string()); });
  };

  GlobalValues of_stages;
  for (const auto& [section, stage] : sections_of(run)) {
    if (stage) {
      for (const auto& [global, words] : stages[*stage].globals) of_stages[global] = words;
    }
    file.calculate_in_stage(of_stages);
    if (const std::optional<Entry> table = section.find("log")) {
      const LogTable log(section, model);
      const std::optional<Entry> name = table->find("file");
      streams.push_back({name.value_or(*table), name ? name->string() : "", name ? claim_file(*name) : fs::path(),
                         Spacing::of(*table), stage, log});
    }
    for (const Entry& table : output_tables(section)) {
      FrameContents contents = contents_of_output(table, model);
      const Entry name = table.at("file");
      const fs::path path = claim_file(name);
      const formats::Format* format = format_of_output(table, cell);
      contents.scale = scale_to_file(table, *format);
      streams.push_back(
          {name, name.string(), path, Spacing::of(table), stage, std::nullopt, format, std::move(contents)});
      if (format->name == "vti" && streams.back().every.repeats() && !formats::is_series(path)) {
        model.warn(
            name.warning("a .vti file holds one frame, so each replaces the last\nhelp: with `*` in its name, "
                         "each step gets a file of its own"));
      }
    }
    for (const Entry& table : average_tables(section)) {
      Average& average = averages.emplace_back(table, model);
      average.path = claim_file(average.file);
      average.stage = stage;
    }
  }
  file.calculate_in_stage({});

  if (!checkpoint.empty()) {
    claim_file(run.at("checkpoint").at("file"));
    checkpoint_every = Spacing::of(run.at("checkpoint"));
  }
  if (!statistics.empty()) claim(statistics);
  failed_state = fixed(options.output_folder / "failed-state.csv");
  for (int copy = 2; find_taken(failed_state) < taken.size(); ++copy) {
    failed_state.replace_filename(fmt::format("failed-state-{}.csv", copy));
  }
}

std::vector<fs::path> Recording::paths() const {
  std::vector<fs::path> all = {checkpoint, statistics};
  for (const Stream& stream : streams) {
    if (!stream.contents.mesh || !formats::is_series(stream.path)) all.push_back(stream.path);
  }
  for (const Average& average : averages) all.push_back(average.path);
  std::erase(all, fs::path());
  return all;
}

std::string Recording::try_outputs(Engine& engine) const {
  std::vector<std::string> notes;
  for (const Stream& stream : streams) {
    const bool is_of_other_stage = stream.stage && stream.stage != engine.stage_number.value_or(0);
    if (stream.format == nullptr || !stream.format->counts_ids_from_one || is_of_other_stage) continue;
    const formats::Frame frame = located(stream.where.span(), [&] { return take_frame(engine, stream.contents); });
    if (stream.format->check != nullptr) located(stream.where.span(), [&] { stream.format->check(frame); });
    const std::int64_t least_type = stream.format->counts_types_from_one ? frame.least_type : 1;
    for (const auto& [what, least] : {std::pair{"ids", frame.least_id}, {"types", least_type}}) {
      if (least >= 1) continue;
      notes.push_back(fmt::format("{}: {} counts from 1, so its {} are the run's plus {}", stream.name,
                                  stream.format->title, what, formats::shift_to_one(least)));
    }
    if (!stream.format->surprising_unit.empty() && stream.contents.scale == formats::Scale()) {
      notes.push_back(fmt::format("{}: the run's lengths are written as they are, and {} has {}", stream.name,
                                  stream.format->title, stream.format->surprising_unit));
    }
  }
  return fmt::format("{}", fmt::join(notes, "\n"));
}

}  // namespace pdsl::host
