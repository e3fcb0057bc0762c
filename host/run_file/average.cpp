#include "host/run_file/average.hpp"

#include "host/engine/stored_edits.hpp"
#include "host/text/words.hpp"

namespace pdsl::host {

std::vector<Entry> average_tables(const Entry& section) {
  const std::optional<Entry> averages = section.find("average");
  return averages ? averages->items() : std::vector<Entry>();
}

std::vector<Expression> Average::expressions_in(const Entry& table, Model& model) {
  std::vector<Expression> expressions;
  for (const Entry& column : table.entries("columns")) expressions.push_back(model.expression(column.text()));
  return expressions;
}

Average::Average(const Entry& table, Model& model)
    : file(table.only({"file", "every", "from_step", "columns"}).at("file")), every_(Spacing::of(table)) {
  if (!every_.repeats()) every_.stride = 1;
  if (const std::optional<Entry> first = table.find("from_step")) from_step_ = first->integer(0);
  const std::vector<Entry> columns = table.at("columns").entries();
  if (columns.empty()) table.at("columns").fail("an average needs at least one column");

  std::set<std::string> taken = {"index"};
  std::size_t series = 0;
  for (const Entry& column : columns) {
    for (const std::string& name : {column.name(), column.name() + "_error"}) {
      if (!taken.insert(name).second) {
        raise_at(column.key_span(), fmt::format("the file has a column `{}` already", name));
      }
    }
    names_.push_back(column.name());
    const int size = expressions_.emplace_back(model.expression(column.text())).node.type.size();
    if (size > 1 && rows_ > 1 && size != rows_) {
      column.fail(
          fmt::format("this has {} elements, but an earlier column has {}\nhelp: each element is a row, so give it an "
                      "[[average]] of its own",
                      size, rows_));
    }
    rows_ = std::max(rows_, size);
    series += size;
  }
  sums_ = BlockAverage(series);
}

void Average::sample_if_due(Engine& engine) {
  const std::int64_t step = engine.state().step;
  if (step <= last_step_ || first_due_from(step) != step) return;
  std::vector<double> sample;
  for (const Expression& expression : expressions_) {
    const bool is_real = expression.node.type.scalar == abi::Scalar::real;
    for (const abi::Word word : engine.evaluate(expression)) {
      sample.push_back(is_real ? abi::real(word) : static_cast<double>(abi::integer(word)));
    }
  }
  sums_.add(sample);
  last_step_ = step;
}

std::string Average::csv_text() const {
  std::string text = "index";
  for (const std::string& name : names_) {
    text += fmt::format(",{},{}", text::csv_text(name), text::csv_text(name + "_error"));
  }
  text += '\n';
  for (int row = 0; row < rows_ && has_samples(); ++row) {
    text += std::to_string(row);
    std::size_t first = 0;
    for (const Expression& expression : expressions_) {
      const int size = expression.node.type.size();
      const std::size_t series = first + (size > 1 ? row : 0);
      text += fmt::format(",{},{}", sums_.mean(series), sums_.error(series));
      first += size;
    }
    text += '\n';
  }
  return text;
}

std::string Average::contents() const {
  std::string text = fmt::format("every {} or {} per decade, from {}", every_.stride, every_.per_decade, from_step_);
  for (std::size_t at = 0; at < names_.size(); ++at) {
    text += fmt::format("; {}: {} {}", names_[at], expressions_[at].node.type.text(), expressions_[at].key);
  }
  return text;
}

formats::Checkpoint::Average Average::store() const {
  return {file.string(), contents(), last_step_, sums_.samples(), sums_.sums()};
}

bool Average::take_up(const formats::Checkpoint& checkpoint) {
  const auto stored = std::ranges::find(checkpoint.averages, file.string(), &formats::Checkpoint::Average::name);
  if (stored == checkpoint.averages.end()) return false;
  if (stored->samples == 0) return true;
  if (stored->contents != contents()) {
    refuse(
        "cannot go on with `{}`: the run that saved the checkpoint averaged other columns or steps there\nhelp: give "
        "this one another name",
        file.string());
  }
  require_intact(sums_.restore(stored->samples, stored->sums));
  last_step_ = stored->last_step;
  return true;
}

}  // namespace pdsl::host
