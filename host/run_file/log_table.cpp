#include "host/run_file/log_table.hpp"

#include "host/formats/frame.hpp"
#include "host/text/words.hpp"

namespace pdsl::host {
namespace {

/// Without the space before it, which stays where a number is wider.
std::size_t cell_width(const std::string& name) { return std::max<std::size_t>(name.size(), 14); }

}  // namespace

LogTable::LogTable(const Entry& run, Model& model) {
  const std::optional<Entry> log = run.find("log");
  if (!log) return;
  for (const Entry& column : log->only({"every", "file", "columns"}).entries("columns")) {
    expressions_.push_back(model.expression(column.text()));
    for (const std::string& name : formats::element_names(column.name(), expressions_.back().node.type)) {
      if (std::ranges::count(names_, name) > 0) {
        raise_at(column.key_span(), fmt::format("the log has a column `{}` already", name));
      }
      names_.push_back(name);
    }
  }
}

std::string LogTable::csv_header() const {
  std::string line;
  for (const std::string& name : names_) line += (line.empty() ? "" : ",") + text::csv_text(name);
  return line + "\n";
}

std::string LogTable::table_header() const {
  std::string line;
  for (const std::string& name : names_) {
    line += fmt::format(" {:>{}}", text::printable(name, name.size()), cell_width(name));
  }
  return line;
}

LogTable::Row LogTable::evaluate(Engine& engine) const {
  auto name = names_.begin();
  Row row{std::to_string(engine.state().step), fmt::format(" {:{}}", engine.state().step, cell_width(*name))};
  for (const Expression& expression : expressions_) {
    const abi::Scalar scalar = expression.node.type.scalar;
    for (const abi::Word word : engine.evaluate(expression)) {
      formats::append_value(row.csv += ',', word, scalar);
      const std::size_t width = cell_width(*++name);
      row.table += scalar == abi::Scalar::real ? fmt::format(" {:{}.8g}", abi::real(word), width)
                                               : fmt::format(" {:{}}", abi::integer(word), width);
    }
  }
  row.csv += '\n';
  return row;
}

}  // namespace pdsl::host
