#include "host/run_file/coefficients.hpp"

#include <cmath>
#include <utility>

#include "host/text/words.hpp"

namespace pdsl::host {

CoefficientColumns::CoefficientColumns(const Entry& coeffs, const std::vector<abi::Variable>& targets,
                                       const std::string& owner, const Input& input, const formats::Typed& typed,
                                       const std::string& section)
    : coeffs_(coeffs), targets_(targets), file_(input.name), typed_(typed) {
  coeffs.strings();
  for (const Entry& name : coeffs.items()) {
    if (name.string() == "_") {
      ++width_;
      continue;
    }
    const int target = located(name.span(), [&] { return index_named(targets, name.string(), owner); });
    if (!first_columns_.emplace(target, width_).second) name.fail(fmt::format("`{}` is named twice", name.string()));
    width_ += targets[target].type.size();
  }
  if (typed.coefficients.title.empty()) {
    const bool has_pairs = std::ranges::count(input.frame.left_out, "the section `PairIJ Coeffs`") > 0;
    coeffs.fail(
        fmt::format("`{}` has no section `{}`{}", file_, section,
                    has_pairs && &typed == &input.frame
                        ? "\nhelp: `PairIJ Coeffs` are not an atom's own; give them as a global array by two types"
                        : ""));
  }
  if (!typed.coefficients.problem.empty()) throw LocatedError(typed.coefficients.problem);
}

std::vector<int> CoefficientColumns::named() const {
  std::vector<int> all;
  all.reserve(first_columns_.size());
  for (const auto& [target, column] : first_columns_) all.push_back(target);
  return all;
}

void CoefficientColumns::fail_at(std::int64_t line, const std::string& message) const {
  throw LocatedError(fmt::format("{}:{}:1: error: {}\n{}", file_, line, message,
                                 render_at(coeffs_.span(), "note", "the columns are named here")));
}

std::map<int, abi::Words> CoefficientColumns::of_label(int label, const Model& model) {
  const formats::Coefficients& section = typed_.coefficients;
  const std::string type = text::printable(typed_.labels[label].text());
  const auto found = section.rows.find(label);
  if (found == section.rows.end()) {
    fail_at(section.line, fmt::format("`{}` has no row for the type `{}`", section.title, type));
  }
  const auto& [fields, line] = found->second;
  const std::string widths = fmt::format("`{}` has {} column{} for the type `{}`, and `coeffs` names {}", section.title,
                                         fields.size(), fields.size() == 1 ? "" : "s", type, width_);
  if (fields.size() < width_) fail_at(line, widths);
  if (fields.size() > width_ && !std::exchange(has_warned_, true)) {
    model.warn(coeffs_.warning(widths + ", so the rest is left out\nhelp: \"_\" skips a column on purpose"));
  }
  std::map<int, abi::Words> values;
  for (const auto& [target, first] : first_columns_) {
    const abi::Variable& declared = targets_[target];
    for (const std::string& field : std::span(fields).subspan(first, declared.type.size())) {
      const double number = text::to_real(field).value_or(NAN);
      const std::optional<std::int64_t> whole = text::whole(number);
      const bool is_real = declared.type.scalar == abi::Scalar::real;
      const bool fits_whole = whole && (declared.type.scalar == abi::Scalar::integer || *whole == 0 || *whole == 1);
      if (is_real ? !std::isfinite(number) : !fits_whole) {
        fail_at(line, fmt::format("`{}` is {}, and cannot hold `{}`", declared.name, declared.type.text(),
                                  text::printable(field)));
      }
      values[target].push_back(is_real ? abi::word(number) : static_cast<abi::Word>(whole.value_or(0)));
    }
  }
  return values;
}

void note_used_coefficients(const Entry& run, formats::Frame& frame) {
  for (const Entry& table : run.entries("particles")) {
    if (table.find("coeffs")) std::erase(frame.left_out, frame.coefficients.as_left_out());
  }
  for (const Entry& tables : run.entries("groups")) {
    for (const Entry& table : tables.items()) {
      const std::optional<Entry> from = table.find("coeffs") ? table.find("from") : std::nullopt;
      for (std::size_t kind = 0; from && kind < formats::group_kinds.size(); ++kind) {
        if (from->string() != formats::group_kinds[kind].plural) continue;
        std::erase(frame.left_out, frame.groups[kind].coefficients.as_left_out());
      }
    }
  }
}

}  // namespace pdsl::host
