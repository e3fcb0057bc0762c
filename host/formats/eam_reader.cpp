// Embedded-atom potentials in DYNAMO's forms: funcfl (.eam), setfl (.eam.alloy), and Finnis-Sinclair setfl (.eam.fs).

#include <fmt/format.h>

#include "host/formats/elements.hpp"
#include "host/formats/reading.hpp"
#include "host/formats/tables.hpp"

namespace pdsl::formats {
namespace {

/// The points of a function, which start at zero.
struct EamGrid {
  std::int64_t count = 0;
  double step = 0;
};

/// These are the differences that LAMMPS takes, so that the two programs interpolate alike.
Spline on_grid(const EamGrid& grid, std::vector<double> values) {
  Spline table{{}, std::move(values), {}};
  const std::vector<double>& y = table.y;
  const std::size_t last = y.size() - 1;
  for (std::size_t at = 0; at <= last; ++at) {
    double rise = 0;
    if (at == 0 || at == last) {
      rise = at == 0 ? y[1] - y[0] : y[last] - y[last - 1];
    } else if (at == 1 || at == last - 1) {
      rise = (y[at + 1] - y[at - 1]) / 2;
    } else {
      rise = (y[at - 2] - y[at + 2] + 8 * (y[at + 1] - y[at - 1])) / 12;
    }
    table.x.push_back(static_cast<double>(at) * grid.step);
    table.slopes.push_back(rise / grid.step);
  }
  return table;
}

class EamReader {
 public:
  EamReader(const std::filesystem::path& path, Warnings& warnings)
      : lines_(path), warnings_(warnings), name_(text::lower(path.filename().string())) {}

  EamPotential run() {
    next_line("its comment");
    if (name_.find(".alloy") == std::string::npos && !is_finnis_sinclair() && has_funcfl_header()) {
      read_funcfl();
    } else {
      read_setfl();
    }
    warn_if_cut_short(lines_, warnings_);
    if (lines_.next_content() && text::to_real(text::split_whole(lines_.line()).at(0))) {
      lines_.fail(
          "the potential is complete, but more numbers follow\nhelp: the name of a Finnis-Sinclair file must "
          "have `.fs` in it");
    }
    return std::move(potential_);
  }

 private:
  bool is_finnis_sinclair() const { return name_.find(".fs") != std::string::npos; }

  /// A funcfl file has its grids on the third line, where the other forms have a comment.
  bool has_funcfl_header() const {
    text::Lines ahead(lines_.name());
    const auto starts_with_numbers = [&](std::size_t count) {
      const text::Fields fields = ahead.next() ? text::split(ahead.line()) : text::Fields();
      return fields.size() >= count && std::all_of(fields.begin(), fields.begin() + static_cast<int>(count),
                                                   [](std::string_view one) { return text::to_real(one).has_value(); });
    };
    return ahead.next() && (starts_with_numbers(2) || starts_with_numbers(5));
  }

  void next_line(std::string_view what) {
    if (!lines_.next()) lines_.fail(fmt::format("the file ends before {}", what));
  }

  text::Fields fields_of(std::string_view what, std::size_t least) {
    if (!lines_.next_content()) lines_.fail(fmt::format("the file ends before {}", what));
    text::Fields fields = text::split(lines_.line());
    if (fields.size() < least) expect_fields(lines_, fields, least, what);
    return fields;
  }

  double positive(std::string_view field, std::string_view what) const {
    const double value = finite_number(lines_, field, what);
    if (value <= 0) lines_.fail(fmt::format("{} must be positive", what), field);
    return value;
  }

  EamGrid grid(std::string_view count, std::string_view step) const {
    const EamGrid result{claimed_count(lines_, count, "a number of points"), positive(step, "a spacing")};
    if (result.count < 2) lines_.fail("a function needs at least 2 points", count);
    return result;
  }

  void read_grids() {
    const text::Fields fields = fields_of("the line with the grids and the cutoff", 5);
    of_density_ = grid(fields[0], fields[1]);
    of_distance_ = grid(fields[2], fields[3]);
    potential_.cutoff = positive(fields[4], "the cutoff");
    if (potential_.cutoff > 2 * static_cast<double>(of_distance_.count) * of_distance_.step) {
      lines_.fail("the cutoff is far beyond the last distance", fields[4]);
    }
  }

  /// Gives the atomic number.
  std::int64_t read_element() {
    const text::Fields fields = fields_of("an element's line, with its number and its mass", 2);
    const std::int64_t number = whole_number(lines_, fields[0], "an atomic number");
    potential_.masses.push_back(finite_number(lines_, fields[1], "a mass"));
    return number;
  }

  std::vector<double> values(const EamGrid& grid, std::string_view what) {
    std::vector<double> all;
    while (std::ssize(all) < grid.count) {
      if (!lines_.next_content()) {
        lines_.fail(fmt::format("the file ends after {} of the {} values of {}", all.size(), grid.count, what));
      }
      for (const std::string_view field : text::split(lines_.line())) {
        if (std::ssize(all) == grid.count) {
          lines_.fail(fmt::format("{} has its {} values before the end of this line", what, grid.count), field);
        }
        all.push_back(finite_number(lines_, field, fmt::format("a value of {}", what)));
      }
    }
    return all;
  }

  Spline checked(Spline table) const {
    try {
      check_spline(table);
    } catch (const UserError& fault) {
      lines_.fail(fault.what());
    }
    return table;
  }

  Spline embedding() {
    Spline table = on_grid(of_density_, values(of_density_, "the embedding energy"));
    table.continues = true;
    return checked(std::move(table));
  }

  /// Many files stop one point short of their cutoff. The last value then holds to beyond it, as it does in LAMMPS.
  Spline radial(std::vector<double> given) const {
    Spline table = on_grid(of_distance_, std::move(given));
    while (table.x.back() < potential_.cutoff + 0.5 * of_distance_.step) {
      table.x.push_back(static_cast<double>(table.x.size()) * of_distance_.step);
      table.y.push_back(table.y.back());
      table.slopes.push_back(0);
    }
    return checked(std::move(table));
  }

  void read_funcfl() {
    potential_.elements = {symbol_of_element(read_element())};
    read_grids();
    potential_.embedding = {embedding()};
    // The file has an effective charge, whose square is in Hartree times Bohr. DYNAMO's rounded factors define the
    // form.
    std::vector<double> pair = values(of_distance_, "the effective charge");
    for (double& value : pair) value = 27.2 * 0.529 * value * value;
    potential_.pair_times_r = {{radial(pair)}};
    potential_.density = {{radial(values(of_distance_, "the density"))}};
  }

  void read_setfl() {
    next_line("its second comment");
    next_line("its third comment");
    const text::Fields names = fields_of("the line with the elements", 2);
    const std::int64_t count = claimed_count(lines_, names[0], "the number of elements");
    if (count != std::ssize(names) - 1) {
      lines_.fail(fmt::format("{} names follow this number", names.size() - 1), names[0]);
    }
    potential_.elements.assign(names.begin() + 1, names.end());
    read_grids();
    for (std::int64_t element = 0; element < count; ++element) {
      read_element();
      potential_.embedding.push_back(embedding());
      std::vector<Spline>& densities = potential_.density.emplace_back();
      while (std::ssize(densities) < (is_finnis_sinclair() ? count : 1)) {
        densities.push_back(radial(values(of_distance_, "a density")));
      }
    }
    for (std::int64_t element = 0; element < count; ++element) {
      std::vector<Spline>& pairs = potential_.pair_times_r.emplace_back();
      while (std::ssize(pairs) <= element) pairs.push_back(radial(values(of_distance_, "a pair energy")));
    }
  }

  text::Lines lines_;
  Warnings& warnings_;
  std::string name_;
  EamGrid of_density_;
  EamGrid of_distance_;
  EamPotential potential_;
};

}  // namespace

EamPotential read_eam(const std::filesystem::path& path, Warnings& warnings) { return EamReader(path, warnings).run(); }

}  // namespace pdsl::formats
