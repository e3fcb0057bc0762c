// Finds the input's columns for each quantity.

#include "host/run_file/filling.hpp"

#include <fmt/ranges.h>

#include "host/run_file/coefficients.hpp"

#include "host/formats/properties.hpp"
#include "host/formats/reading.hpp"

namespace pdsl::host {
namespace {

/// This has, for each element of a value, a column and the element of that column.
using Elements = std::vector<std::pair<const formats::Column*, int>>;

class Filler {
 public:
  Filler(const abi::ParticleType& type, int dimension, const Input& input, const std::vector<std::size_t>& rows)
      : type_(type),
        dimension_(dimension),
        input_(input),
        rows_(rows),
        positions_(formats::real_column("the positions", input.frame.positions, 3)) {
    runtime::Ranks& ranks = *input.frame.ranks;
    has_positions_ = ranks.any(!input.frame.positions.empty());
    const bool has_no_rows = ranks.all(rows.empty());
    for (const formats::Column& one : input.frame.columns) {
      const bool has_values = std::ranges::any_of(rows, [&](std::size_t row) { return one.has(row); });
      if (has_no_rows || ranks.any(has_values)) present_.push_back(&one);
    }
  }

  /// Under the name that the user chose, or from a list of columns in turn.
  Elements named(int quantity, const std::vector<std::string>& names) {
    Elements all;
    for (const std::string& name : names) {
      const abi::Type wanted = names.size() == 1 ? type_.quantities[quantity].type : abi::Type{};
      Elements found = find(name, wanted, false);
      if (found.empty()) found = find(name, wanted, true);
      if (found.empty()) {
        refuse("`{}` has no column `{}`\nhelp: {}", input_.name, name,
               syntax::suggest_or_list(name, syntax::names_of(input_.frame.columns)));
      }
      all.insert(all.end(), found.begin(), found.end());
    }
    return all;
  }

  /// Finds a quantity under its own name, or a usual one. If nothing has the right size, it gives what was surely
  /// meant, if anything.
  Elements usual(int quantity) {
    const abi::Variable& declared = type_.quantities[quantity];
    const bool is_position = quantity == type_.position;
    if (is_position && has_positions_) return {{&positions_, 0}, {&positions_, 1}, {&positions_, 2}};
    std::vector<std::string> names = is_position ? std::vector<std::string>{"", "x", "pos", "position", "Points"}
                                                 : formats::spellings_of(declared.name);
    names.insert(names.begin(), declared.name);
    Elements misfit;
    for (const bool any_case : {false, true}) {
      for (const std::string& name : names) {
        Elements found = find(name, declared.type, any_case);
        if (fits(declared.type, found)) return found;
        if (found.size() <= misfit.size() || found[0].first->origin == formats::Column::Origin::implied) continue;
        if ((name == declared.name && !any_case) || found.size() > 1 || is_position) misfit = found;
      }
    }
    return misfit;
  }

  /// Less the axes that the run lacks. Throws unless it then has the quantity's size.
  Elements fitted(int quantity, Elements found) const {
    const abi::Variable& declared = type_.quantities[quantity];
    if (!fits(declared.type, found)) {
      refuse(
          "`{}` is {}, but `{}` has {} value{} for it, from `{}` on\nhelp: `columns` can list them, as in `columns = "
          "{{ {} = [\"u\", \"v\", \"w\"] }}`",
          declared.name, declared.type.text(), input_.name, found.size(), found.size() == 1 ? "" : "s",
          found[0].first->name, declared.name);
    }
    for (; std::ssize(found) > declared.type.size(); found.pop_back()) {
      const auto value = [&](std::size_t row) {
        return found.back().first->real(row * found.back().first->type.size() + found.back().second);
      };
      const double usual = of_least_id(rows_.empty() ? 0 : value(rows_[0]));
      const auto odd = std::ranges::find_if(rows_, [&](std::size_t row) { return value(row) != usual; });
      if (odd != rows_.end() && !input_.drops_axes) {
        fail_at(*odd, fmt::format("the box has {0} dimensions, but `{1}` varies along axis {2} too\nhelp: to drop that "
                                  "axis, write `dimension = {0}` under [box]",
                                  dimension_, declared.name, found.size()));
      }
    }
    return found;
  }

  abi::Words values(const abi::Variable& declared, const Elements& elements, bool is_position) const {
    abi::Words words;
    for (const std::size_t row : rows_) {
      for (const auto& [column, element] : elements) {
        if (!column->problem.empty()) throw LocatedError(column->problem);
        if (!column->has(row)) fail_at(row, fmt::format("the cell of `{}` is empty", column->name));
        const std::size_t at = row * column->type.size() + element;
        const double value = column->real(at);
        const std::optional<std::int64_t> whole =
            column->type.scalar == abi::Scalar::real ? text::whole(value) : abi::integer(column->values[at]);
        const abi::Scalar wanted = declared.type.scalar;
        if (wanted == abi::Scalar::real ? is_position && !std::isfinite(value)
                                        : !whole || (wanted == abi::Scalar::boolean && value != 0 && value != 1)) {
          fail_at(row, fmt::format("`{}` is {}, and cannot hold {}", declared.name,
                                   is_position ? "a position" : declared.type.text(), value));
        }
        words.push_back(wanted == abi::Scalar::real ? abi::word(value) : static_cast<abi::Word>(whole.value_or(0)));
      }
    }
    return words;
  }

 private:
  [[noreturn]] void fail_at(std::size_t row, const std::string& message) const {
    const formats::Frame& frame = input_.frame;
    throw LocatedError(frame.lines.empty()
                           ? fmt::format("{}: error: particle {}: {}", input_.name, frame.ids[row], message)
                           : fmt::format("{}:{}:1: error: {}", input_.name, frame.lines[row], message));
  }

  /// Takes a value of each rank's first row, and gives that of the first row of all.
  double of_least_id(double own) const {
    runtime::Ranks& ranks = *input_.frame.ranks;
    const std::int64_t id = rows_.empty() ? formats::number_limit : input_.frame.ids[rows_[0]];
    return abi::real(ranks.concatenate(id == ranks.least(id) ? abi::Words{abi::word(own)} : abi::Words())[0]);
  }

  /// Finds a column that these particles have, and that is not, but for its case, some other quantity's.
  const formats::Column* column(const std::string& name, bool any_case) const {
    for (const formats::Column* one : present_) {
      const bool is_taken =
          syntax::find_named(type_.quantities, one->name.substr(0, one->name.find('_'))) >= 0 && one->name != name;
      if (any_case ? !is_taken && text::lower(one->name) == text::lower(name) : one->name == name) return one;
    }
    return nullptr;
  }

  /// Gives the longest of these: one column of that name; `name_0`, `name_1`; `name[1]`, `name[2]`; `namex`, `namey`;
  /// `name:0`.
  Elements find(const std::string& name, const abi::Type& type, bool any_case) const {
    Elements longest;
    const formats::Column* whole = name.empty() ? nullptr : column(name, any_case);
    for (int element = 0; whole != nullptr && element < whole->type.size(); ++element) {
      longest.emplace_back(whole, element);
    }
    if (type.shape.empty() || std::ssize(longest) == type.size()) return longest;
    abi::Type longer = type;
    longer.shape[0] += 2;  // A column too many then shows.
    std::array<std::vector<std::string>, 4> forms = {
        formats::element_names(name, longer), {}, {name + "x", name + "y", name + "z"}, {}};
    for (int element = 0; element < longer.size(); ++element) {
      forms[1].push_back(fmt::format("{}[{}]", name, element + 1));
      forms[3].push_back(fmt::format("{}:{}", name, element));
    }
    for (const std::vector<std::string>& form : forms) {
      Elements found;
      for (const std::string& part : form) {
        const formats::Column* one = column(part, any_case);
        if (one == nullptr || one->type.size() != 1) break;
        found.emplace_back(one, 0);
      }
      if (found.size() > longest.size()) longest = found;
    }
    return longest;
  }

  bool fits(const abi::Type& type, const Elements& found) const {
    return std::ssize(found) == type.size() ||
           (type.shape == std::vector{dimension_} && dimension_ < 3 && found.size() == 3);
  }

  const abi::ParticleType& type_;
  int dimension_;
  const Input& input_;
  const std::vector<std::size_t>& rows_;
  formats::Column positions_;
  bool has_positions_ = false;
  std::vector<const formats::Column*> present_;  ///< Some of these particles, on any rank, have a value in each.
};

/// Gives the one name that all these columns go by, such as `omega` for `omegax`, `omegay` and `omegaz`.
std::string common_name(const Elements& elements) {
  const std::string& first = elements.front().first->name;
  const std::string& last = elements.back().first->name;
  return {first.begin(), std::ranges::mismatch(first, last).in1};
}

/// Says how types that have only names were numbered.
std::string numbering_of(const formats::Frame& frame) {
  if (std::ranges::all_of(frame.labels, [](const formats::Label& label) { return label.number.has_value(); })) {
    return "";
  }
  std::vector<std::string> parts;
  for (const std::int64_t number : formats::numbers_of(frame.labels)) {
    parts.push_back(fmt::format("{} = {}", text::printable(frame.labels[parts.size()].text()), number));
  }
  return fmt::format(" ({})", fmt::join(parts, ", "));
}

/// Gives the quantities that `coeffs` names their values in these rows, by each row's type.
std::map<int, abi::Words> coefficients_in_rows(const Model& model, const abi::ParticleType& type, const Entry& coeffs,
                                               const Input& input, const std::vector<std::size_t>& rows) {
  CoefficientColumns columns(coeffs, type.quantities, fmt::format("`{}` has no quantity", type.name), input,
                             input.frame, "Pair Coeffs");
  std::map<std::int64_t, std::map<int, abi::Words>> by_label;
  std::map<int, abi::Words> values;
  for (const int quantity : columns.named()) values[quantity] = {};
  for (const std::int64_t label : labels_in_rows(input.frame, rows)) {
    by_label[label] = columns.of_label(static_cast<int>(label), model);
  }
  for (const std::size_t row : rows) {
    for (const auto& [quantity, words] : by_label[input.frame.types[row]]) append(values[quantity], words);
  }
  return values;
}

}  // namespace

std::set<std::int64_t> labels_in_rows(const formats::Frame& frame, const std::vector<std::size_t>& rows) {
  std::set<std::int64_t> labels;
  for (const std::size_t row : rows) labels.insert(frame.types[row]);
  return runtime::union_of(*frame.ranks, labels);
}

Filling fill_from_input(const Model& model, const Entry& table, const Input& input,
                        const std::vector<std::size_t>& rows, Batch& batch) {
  const abi::ParticleType& type = model.layout().types[batch.type];
  Filler filler(type, model.layout().dimension, input, rows);
  std::map<int, Elements> chosen;
  for (const Entry& entry : table.entries("columns")) {
    const int quantity = located(entry.key_span(), [&] { return model.quantity_index(batch.type, entry.name()); });
    chosen[quantity] = located(entry.span(), [&] { return filler.named(quantity, entry.strings()); });
    located(entry.span(), [&] { filler.fitted(quantity, chosen[quantity]); });
  }
  const std::optional<Entry> coeffs = table.find("coeffs");
  std::map<int, abi::Words> by_type;
  if (coeffs) by_type = coefficients_in_rows(model, type, *coeffs, input, rows);
  Filling filling;
  std::vector<std::string> report;
  for (int quantity = 0; quantity < std::ssize(type.quantities); ++quantity) {
    const abi::Variable& declared = type.quantities[quantity];
    const bool is_computed = batch.expressions.contains(quantity);
    const bool is_replaced = batch.values.contains(quantity) || (is_computed && !reads_itself(model, batch, quantity));
    if (by_type.contains(quantity)) {
      if (chosen.contains(quantity)) coeffs->fail(fmt::format("`{}` is in `columns` too", declared.name));
      if (is_replaced) continue;
      batch.values[quantity] = std::move(by_type[quantity]);
      report.push_back(fmt::format("{} from {}", declared.name, input.frame.coefficients.title));
      continue;
    }
    const Elements found = chosen.contains(quantity) ? chosen[quantity] : filler.usual(quantity);
    for (const auto& [column, element] : found) filling.columns.insert(column->name);
    if (found.empty() || is_replaced) continue;

    const Elements elements = located(table.span(), [&] { return filler.fitted(quantity, found); });
    batch.values[quantity] = filler.values(declared, elements, quantity == type.position);
    if (chosen.contains(quantity) && !is_computed && common_name(elements) != declared.name) {
      filling.sources[quantity] = common_name(elements);
    }
    const std::string& first = elements.front().first->name;
    const std::string& last = elements.back().first->name;
    report.push_back(fmt::format("{} from {}{}{}", declared.name, first, last == first ? "" : " to " + last,
                                 first == "type" ? numbering_of(input.frame) : ""));
  }
  filling.report = fmt::format("{}", fmt::join(report, ", "));
  return filling;
}

std::vector<std::string> unused_columns(const formats::Frame& frame, std::set<std::string> taken) {
  for (const formats::Column& column : frame.columns) {
    if (taken.contains(column.name)) taken.insert(column.stands_for.begin(), column.stands_for.end());
  }
  const bool is_empty = frame.total_count() == 0;
  std::vector<std::string> names;
  for (const formats::Column& column : frame.columns) {
    const bool has_values =
        is_empty || frame.ranks->any(std::ranges::count(column.absent, true) < std::ssize(frame.ids));
    const bool is_lost = column.origin == formats::Column::Origin::stored && column.name != "type" && has_values;
    if (is_lost && !column.name.empty() && !taken.contains(column.name)) {
      names.push_back(text::printable(column.name, 80));
    }
  }
  return names;
}

}  // namespace pdsl::host
