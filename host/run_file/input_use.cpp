#include "host/run_file/input_use.hpp"

#include <fmt/ranges.h>

#include "host/run_file/filling.hpp"
#include "host/text/words.hpp"

namespace pdsl::host {
namespace {

/// Gives the rows of the input that the table of a type takes. `owners` has the type that each label has gone to.
std::vector<std::size_t> select_rows(const Entry& table, const std::string& name, const formats::Frame& frame,
                                     bool is_only, std::map<int, std::string>& owners) {
  const std::optional<Entry> select = table.find("select");
  std::set<int> labels;
  for (int label = 0; label < std::ssize(frame.labels); ++label) {
    if (is_only || text::lower(frame.labels[label].name) == text::lower(name)) labels.insert(label);
  }
  const bool has_own_name = std::ranges::count(frame.labels, name, &formats::Label::name) > 0;
  if (select) {
    labels = pick_labels(*select, frame);
  } else if (!is_only && frame.total_count() > 0 && (has_own_name || labels.empty())) {
    labels = pick_labels(table.key_span(), name, frame);
  }
  for (const int label : labels) {
    if (!owners.emplace(label, name).second) {
      select.value_or(table).fail(
          fmt::format("the input's type `{}` is taken by `{}` already", frame.labels[label].text(), owners[label]));
    }
  }
  std::vector<std::size_t> rows;
  for (std::size_t row = 0; row < frame.count(); ++row) {
    if (labels.contains(frame.types[row])) rows.push_back(row);
  }
  std::ranges::sort(rows, {}, [&](std::size_t row) { return frame.ids[row]; });
  return rows;
}

std::string some_of(std::vector<std::string> names) {
  constexpr std::size_t most = 24;
  if (names.size() <= most) return syntax::quoted_list(names);
  const std::size_t others = names.size() - most;
  names.resize(most);
  return fmt::format("`{}` and {} more", fmt::join(names, "`, `"), others);
}

std::string help_with(const std::vector<std::string>& unused) {
  if (unused.empty()) return "";
  return fmt::format("\nhelp: give it in `set`, or name its column in `columns`; no quantity takes the input's {}",
                     some_of(unused));
}

}  // namespace

std::set<int> pick_labels(const syntax::Span& where, const std::string& wanted, const formats::Typed& typed) {
  const bool is_a_name = std::ranges::count(typed.labels, wanted, &formats::Label::name) > 0;
  std::set<int> picked;
  std::vector<std::string> known;
  for (int index = 0; index < std::ssize(typed.labels); ++index) {
    const formats::Label& label = typed.labels[index];
    const bool has_that_number = label.number && label.number == text::to_integer(wanted);
    const bool is_of_that_residue = !label.residue.empty() && label.residue == wanted;
    if (is_a_name ? label.name == wanted : has_that_number || is_of_that_residue) picked.insert(index);
    for (const std::string& name : {label.text(), label.residue}) {
      if (!name.empty()) intern(known, text::printable(name));
    }
  }
  if (picked.empty()) {
    raise_at(where, fmt::format("the input has none of type `{}`\nhelp: {}", wanted,
                                known.empty() ? "it names no types"
                                              : "`select` takes its types: " + syntax::quoted_list(known, "or")));
  }
  return picked;
}

std::set<int> pick_labels(const Entry& select, const formats::Typed& typed) {
  std::set<int> picked;
  for (const Entry& item : select.items()) {
    picked.merge(pick_labels(item.span(), item.is_string() ? item.string() : std::to_string(item.integer()), typed));
  }
  return picked;
}

InputUse::InputUse(const Entry& run, Model& model, const Input& input)
    : where_(run.at("input")), model_(model), input_(input) {
  for (const std::string& warning : input.frame.warnings) model.warn(warning);
}

std::string InputUse::take(const Entry& table, bool is_only, Batch& batch, formats::Naming& naming) {
  const abi::ParticleType& type = model_.layout().types[batch.type];
  const formats::Frame& frame = input_.frame;
  const std::vector<std::size_t> rows = select_rows(table, type.name, frame, is_only, owners_);
  const std::set<std::int64_t> labels = labels_in_rows(frame, rows);
  const std::int64_t count = frame.ranks->sum(std::ssize(rows));
  for (const std::size_t row : rows) batch.ids.push_back(frame.ids[row]);
  batch.count_elsewhere = count - std::ssize(rows);
  const Filling filling = fill_from_input(model_, table, input_, rows, batch);
  located(table.span(), [&] { check_batch(model_, batch, help_with(unused_columns(frame, filling.columns))); });
  particles_ += count;
  columns_.insert(filling.columns.begin(), filling.columns.end());
  if (labels.size() > 1 && !filling.columns.contains("type")) merged_[type.name] = labels.size();
  for (const auto& [quantity, column] : filling.sources) {
    naming.meanings.emplace_back(type.name + "." + type.quantities[quantity].name, column);
  }
  const std::string unit = input_.unit_of_length.empty() ? "" : ", in " + input_.unit_of_length;
  return fmt::format("{}: {} particles from {}{}; {}", type.name, count, input_.name, unit, filling.report);
}

void InputUse::warn_of_the_rest() const {
  const formats::Frame& frame = input_.frame;
  if (const std::int64_t all = frame.total_count(); particles_ < all) {
    warn(
        fmt::format("{} of the input's {} particles are left out, since no table selects them", all - particles_, all));
  }
  if (const std::vector<std::string> unused = unused_columns(frame, columns_); particles_ > 0 && !unused.empty()) {
    warn(
        fmt::format("no quantity takes the input's {}, so {} left out\nhelp: where a quantity has another name, write "
                    "`columns = {{ QUANTITY = \"{}\" }}`",
                    some_of(unused), unused.size() == 1 ? "it is" : "they are", unused[0]));
  }
  for (const auto& [name, count] : merged_) {
    warn(fmt::format(
        "{0} of the input's types become one `{1}`, so which is which is left out\nhelp: to keep that, give "
        "`{1}` a quantity `type: i64`",
        count, name));
  }
  if (!frame.left_out.empty()) warn(fmt::format("this is left out of the input: {}", fmt::join(frame.left_out, "; ")));
}

}  // namespace pdsl::host
