#include "host/run_file/globals.hpp"

#include "host/engine/table_files.hpp"
#include "host/formats/tables.hpp"

namespace pdsl::host {
namespace {

/// Reads the keys of an entry such as `{ file = "Cu.eam", part = "density" }`.
TableFile table_file_of(const Entry& entry) {
  entry.only({"file", "columns", "section", "part", "elements", "outside"}).one_of({"columns", "section", "part"});
  TableFile file{entry.at("file").input_path()};
  if (const auto columns = entry.find("columns")) {
    for (const Entry& one : columns->items()) {
      file.columns.push_back(one.is_string() ? one.string() : std::to_string(one.integer(1)));
    }
    if (file.columns.empty()) columns->fail("`columns` names two: the argument's, and the value's");
  }
  if (const auto section = entry.find("section")) file.section = section->string();
  if (const auto part = entry.find("part")) file.part = part->string();
  if (const auto elements = entry.find("elements")) file.elements = elements->strings();
  return file;
}

FileContents contents_for(const Entry& entry, const abi::Variable& global, const Model* model) {
  const TableFile file = table_file_of(entry);
  FileContents contents =
      located(entry.at("file").span(), [&] { return read_table_file(file, global.type.shape.size()); });
  for (const std::string& warning : contents.warnings) {
    if (model != nullptr) model->warn(warning);
  }
  const abi::Type given{contents.tables.empty() ? abi::Scalar::real : abi::Scalar::table, contents.shape};
  if (given != global.type) {
    entry.fail(fmt::format("this gives {}, but `{}` needs {} here", given.text(), global.name, global.type.text()));
  }
  return contents;
}

abi::Words numbers_from_file(const Entry& entry, const abi::Variable& global, const Model* model) {
  if (entry.is_list() || !entry.find("file") || entry.find("outside")) {
    entry.fail(fmt::format("`{}` is {}, and takes numbers, not a table", global.name, global.type.text()));
  }
  abi::Words words;
  std::ranges::transform(contents_for(entry, global, model).numbers, std::back_inserter(words), abi::word);
  return words;
}

/// Takes one table, or a file that gives several, or a list of such for the outermost length of an array.
Splines tables_of(const Entry& entry, const abi::Variable& global, const Model& model) {
  if (!entry.has_table()) located(entry.span(), [&] { model.require_numbers(model.global_index(global.name)); });
  Splines tables;
  const std::vector<int>& shape = global.type.shape;
  if (entry.is_list() || (!shape.empty() && !entry.find("file"))) {
    if (shape.empty() || !entry.is_list() || std::ssize(entry.items()) != shape[0]) {
      entry.fail(fmt::format("`{}` needs {} here", global.name, global.type.text()));
    }
    const abi::Variable inner{global.name, {abi::Scalar::table, {shape.begin() + 1, shape.end()}}};
    for (const Entry& item : entry.items()) append(tables, tables_of(item, inner, model));
    return tables;
  }
  if (entry.find("file")) {
    tables = contents_for(entry, global, &model).tables;
  } else {
    const Entry x = entry.only({"x", "y", "outside", "file"}).at("x");
    tables = {located(x.span(), [&] { return formats::spline_through(x.reals(), entry.at("y").reals()); })};
  }
  if (const std::optional<Entry> outside = entry.find("outside")) {
    if (outside->string() != "line" && outside->string() != "stop") outside->fail(R"(`outside` is "stop" or "line")");
    for (runtime::Spline& table : tables) table.continues = outside->string() == "line";
  }
  return tables;
}

void add_files(const Entry& entry, std::vector<std::filesystem::path>& files) {
  if (!entry.has_table()) return;
  if (entry.is_list()) {
    for (const Entry& item : entry.items()) add_files(item, files);
  } else if (const std::optional<Entry> file = entry.find("file")) {
    files.push_back(file->input_path());
  }
}

}  // namespace

Premises premises_in(const Entry& run) {
  return [run](const abi::Variable& global) -> Premise {
    const std::optional<Entry> table = run.find("globals");
    const std::optional<Entry> entry = table ? table->find(global.name) : std::nullopt;
    if (!entry) return {};
    if (entry->has_table()) return numbers_from_file(*entry, global, nullptr);
    if (!entry->has_expression()) return located(entry->span(), [&] { return to_words(entry->numbers(), global); });
    const Text text = entry->text();
    return verify::Query{text.source, text.begin};
  };
}

void define_numbers(const Entry& run, Model& model) {
  for (const Entry& entry : run.entries("globals")) {
    const int index = located(entry.key_span(), [&] { return model.global_index(entry.name()); });
    const abi::Variable& global = model.layout().globals[index];
    if (global.type.is_table()) continue;
    located(entry.span(), [&] {
      if (entry.has_table()) return model.define(index, numbers_from_file(entry, global, &model));
      entry.has_expression() ? model.define(index, entry.text()) : model.define(index, Value(entry.numbers()));
    });
  }
}

void define_tables(const Entry& run, Model& model) {
  for (const Entry& entry : run.entries("globals")) {
    const int index = model.global_index(entry.name());
    const abi::Variable& global = model.layout().globals[index];
    if (global.type.is_table()) model.define(index, tables_of(entry, global, model));
  }
}

std::vector<std::filesystem::path> files_of_globals(const Entry& run) {
  std::vector<std::filesystem::path> files;
  for (const Entry& entry : run.entries("globals")) add_files(entry, files);
  return files;
}

}  // namespace pdsl::host
