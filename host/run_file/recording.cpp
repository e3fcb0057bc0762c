#include "host/run_file/recorder.hpp"

namespace pdsl::host {
namespace {

namespace fs = std::filesystem;

bool is_same_file(const fs::path& one, const fs::path& other) {
  std::error_code ignored;
  return fs::equivalent(one, other, ignored) ||
         fs::weakly_canonical(fs::absolute(one), ignored) == fs::weakly_canonical(fs::absolute(other), ignored);
}

std::int64_t interval_of(const Entry& table) {
  const std::optional<Entry> every = table.find("every");
  return every ? every->integer(1) : 0;
}

}  // namespace

fs::path Recording::checkpoint_path(const Entry& run, const RunOptions& options) {
  const std::optional<Entry> table = run.find("checkpoint");
  return table ? options.output_folder / table->only({"file", "every"}).at("file").string() : fs::path();
}

Recording::Recording(const Entry& run, Model& model, const formats::Cell& cell, const RunOptions& options,
                     std::vector<fs::path> inputs)
    : log(run, model), checkpoint(checkpoint_path(run, options)), statistics(options.statistics) {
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
    return taken.emplace_back(path);
  };
  const auto claim_file = [&](const Entry& file) {
    return located(file.span(), [&] { return claim(options.output_folder / file.string()); });
  };

  if (const std::optional<Entry> table = run.find("log")) {
    const std::optional<Entry> file = table->find("file");
    streams.push_back({file ? file->string() : "", file ? claim_file(*file) : fs::path(), interval_of(*table)});
  }
  const std::optional<Entry> outputs = run.find("output");
  for (const Entry& table : outputs ? outputs->items() : std::vector<Entry>()) {
    const Entry file = table.only({"file", "format", "every", "quantities"}).at("file");
    const std::optional<Entry> format = table.find("format");
    const std::optional<Entry> quantities = table.find("quantities");
    Stream& stream = streams.emplace_back(Stream{file.string(), claim_file(file), interval_of(table)});
    stream.format = located(format.value_or(file).span(), [&] {
      return &formats::format_to_write(stream.path, format ? format->string() : "", cell);
    });
    if (quantities && quantities->items().empty()) {
      quantities->fail("`quantities` is empty; leave it out to write them all");
    }
    for (const Entry& name : quantities ? quantities->items() : std::vector<Entry>()) {
      located(name.span(), [&] { check_quantity(model.layout(), name.string()); });
      stream.quantities.push_back(name.string());
    }
  }
  if (!checkpoint.empty()) {
    claim_file(run.at("checkpoint").at("file"));
    checkpoint_every = interval_of(run.at("checkpoint"));
  }
  if (!statistics.empty()) claim(statistics);
  failed_state = options.output_folder / "failed-state.csv";
  for (int copy = 2; find_taken(failed_state) < taken.size(); ++copy) {
    failed_state.replace_filename(fmt::format("failed-state-{}.csv", copy));
  }
}

}  // namespace pdsl::host
