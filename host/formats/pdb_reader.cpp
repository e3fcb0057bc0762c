// A frame of a PDB file is a run of atoms up to an ENDMDL or an END. Its cell is the last CRYST1 before that, and its
// bonds are the first CONECT records after its atoms.

#include <fmt/ranges.h>

#include <numbers>

#include "host/formats/atom_records.hpp"
#include "host/formats/elements.hpp"
#include "host/formats/pdb_layout.hpp"

namespace pdsl::formats {
namespace {

/// Gives the name of the record, in lower case. An atom's serial number may reach into the name's columns.
std::string record_of(const text::Lines& lines) {
  const std::string name = text::lower(text::trim(columns_of(lines, 1, 6)));
  const bool is_atom = name == "hetatm" || name == "atom" || name.starts_with("atom ") || name.starts_with("atom\t");
  if (is_atom) return "atom";
  // Such a line would otherwise be passed over like any unknown record.
  const std::string trimmed = text::lower(text::trim(lines.line()).substr(0, 6));
  if (trimmed != name && (trimmed == "hetatm" || trimmed == "cryst1" || trimmed.starts_with("atom "))) {
    lines.fail("a record must start in the first column");
  }
  return name.starts_with("model") ? "model" : name;
}

/// Follows the frames of a file, record by record.
class FrameCounter {
 public:
  void see(const std::string& record) {
    const bool starts_one = record == "model" ? has_atoms_ || !is_open_ : record == "atom" && !is_open_;
    if (starts_one) ++count_;
    if (record == "model") has_atoms_ = false;
    if (record == "atom") has_atoms_ = true;
    if (record == "model" || record == "atom") is_open_ = true;
    if (record == "model") needs_its_end_ = true;
    if (record == "endmdl" || record == "end") is_open_ = has_atoms_ = needs_its_end_ = false;
  }
  /// Gives how many frames have begun.
  std::int64_t count() const { return count_; }
  /// Gives the frame that the present record belongs to. What stands between two frames belongs to the later.
  std::int64_t at_hand() const { return is_open_ ? count_ - 1 : count_; }
  bool needs_its_end() const { return needs_its_end_; }

 private:
  std::int64_t count_ = 0;
  bool is_open_ = false;
  bool has_atoms_ = false;
  bool needs_its_end_ = false;
};

std::int64_t count_pdb_frames(const std::filesystem::path& path) {
  FrameCounter frames;
  text::Lines lines(path);
  try {
    while (lines.next()) frames.see(record_of(lines));
  } catch (const LocatedError&) {
    if (!lines.is_at_end() || frames.count() == 0) throw;  // A break in gzip data matters only to the last frame.
  }
  return frames.count();
}

class PdbReader {
 public:
  PdbReader(const std::filesystem::path& path, const ReadOptions& options)
      : lines_(path), wanted_(resolve_frame(path, options.frame, count_pdb_frames(path))) {
    frame_.ranks = options.ranks;
  }

  Frame run() {
    try {
      read_records();
    } catch (const LocatedError& fault) {
      const bool is_cut_short = lines_.is_at_end() && frames_.at_hand() > 0;
      if (!is_cut_short) throw;
      if (frames_.at_hand() == wanted_) throw LocatedError(fault.what() + std::string(help_with_last_frame));
    }
    const std::vector<std::int64_t> ids = add_atoms(atoms_, atom_columns(), lines_.name(), frame_);
    add_bonds(ids);
    name_what_is_left_out();
    return std::move(frame_);
  }

 private:
  struct Bond {
    std::array<std::string, 2> serials;
    std::int64_t line;
  };

  void read_records() {
    while (lines_.next()) {
      const std::string record = record_of(lines_);
      frames_.see(record);
      const bool is_past_the_atoms = frames_.count() > wanted_;
      if (frames_.count() > wanted_ + 1 && !bonds_.empty() && record != "conect") return;
      if (record == "atom") {
        if (frames_.at_hand() == wanted_) read_atom();
      } else if (record == "conect") {
        if (is_past_the_atoms) read_bonds();
      } else if (frames_.at_hand() <= wanted_) {
        read_other(record);
      }
    }
    if (frames_.needs_its_end() && frames_.at_hand() == wanted_) lines_.fail("the file ends before its last ENDMDL");
  }

  void read_other(const std::string& record) {
    // These say nothing of the atoms, or only what others say too.
    static const std::set<std::string> descriptive = {
        "",       "#",      "model",  "endmdl", "end",    "ter",    "header", "remark", "compnd", "source",
        "keywds", "expdta", "author", "revdat", "jrnl",   "master", "nummdl", "seqres", "dbref",  "het",
        "hetnam", "formul", "origx1", "origx2", "origx3", "scale1", "scale2", "scale3"};
    if (record == "cryst1") {
      read_cell();
    } else if (record == "title") {
      read_title(columns_of(lines_, 10, 71), frame_);
    } else if (!descriptive.contains(record) && other_records_.size() < most_records_named) {
      other_records_.insert(text::printable(text::trim(columns_of(lines_, 1, 6))));
    }
  }

  void read_cell() {
    std::array<double, 3> sides = {};
    std::array<double, 3> cosines = {};
    for (std::size_t at = 0; at < 3; ++at) {
      sides[at] = fixed_number(lines_, 7 + 9 * at, 9, "a side of the cell");
      const double degrees = fixed_number(lines_, 34 + 7 * at, 7, "an angle of the cell");
      cosines[at] = degrees == 90 ? 0 : std::cos(degrees * std::numbers::pi / 180);
    }
    // A structure that is no crystal has a cube of side 1. Some programs write zeros.
    if (sides == std::array{0.0, 0.0, 0.0} || (sides == std::array{1.0, 1.0, 1.0} && !frame_.may_be_ours)) {
      return frame_.cell.reset();
    }
    const auto [alpha, beta, gamma] = cosines;
    const double sine_of_gamma = std::sqrt(1 - gamma * gamma);
    const double lean = (alpha - beta * gamma) / sine_of_gamma;
    const double height = std::sqrt(1 - beta * beta - lean * lean);
    if (!(height > 0) || std::ranges::min(sides) <= 0) lines_.fail("no cell has these sides and angles");
    frame_.cell = {{{sides[0], 0, 0},
                    {sides[1] * gamma, sides[1] * sine_of_gamma, 0},
                    {sides[2] * beta, sides[2] * lean, sides[2] * height}},
                   Vector(3),
                   {true, true, true}};
    space_group_ = word_in(56, 11);
  }

  std::string word_in(std::size_t first, std::size_t width) const {
    return std::string(text::trim(columns_of(lines_, first, width)));
  }

  /// Of the places that a residue may have, the one that comes first is taken.
  bool is_in_another_place() {
    const std::string place = word_in(17, 1);
    if (place.empty()) return false;
    return place_of_residue_.try_emplace(std::string(columns_of(lines_, 22, 6)), place).first->second != place;
  }

  std::string element() const {
    std::string symbol = text::lower(word_in(77, 2));
    if (!symbol.empty()) symbol[0] = static_cast<char>(std::toupper(static_cast<unsigned char>(symbol[0])));
    return is_element(symbol) ? symbol : "";
  }

  /// Past 9,999, some programs write letters. Such a residue follows the one before.
  std::int64_t residue_number() {
    const std::string shown = word_in(23, 4);
    const bool is_new = std::exchange(last_residue_, shown) != shown;
    if (const std::optional<std::int64_t> number = text::to_integer(shown)) return residues_.read(*number);
    return atoms_.empty() ? 1 : atoms_.back().residue + (is_new ? 1 : 0);
  }

  /// It is written as in `2+`.
  std::int64_t formal_charge() const {
    const std::string shown = word_in(79, 2);
    if (shown.size() != 2) return 0;
    return text::to_integer(std::string{shown[1], shown[0]}).value_or(text::to_integer(shown).value_or(0));
  }

  void read_atom() {
    AtomRecord atom{.line = lines_.number()};
    for (std::size_t axis = 0; axis < 3; ++axis) {
      atom.position[axis] = fixed_number(lines_, 31 + 8 * axis, 8, "a coordinate");
    }
    if (is_in_another_place()) {
      ++atoms_in_other_places_;
      return;
    }
    const bool has_long_serial = text::to_integer(word_in(5, 7)).has_value();
    const std::string serial = has_long_serial ? word_in(5, 7) : word_in(7, 5);
    if (const std::optional<std::int64_t> number = text::to_integer(serial)) {
      atom.serial = *number < pdb::serial_limit ? serials_.read(*number) : *number;
    }
    atom.label.name = word_in(13, 4);
    atom.label.residue = word_in(18, 4);
    atom.label.element = element();
    atom.residue = residue_number();
    has_insertion_codes_ = has_insertion_codes_ || !word_in(27, 1).empty();

    const std::size_t chain = pdb::chain_letters.find(lines_.line()[21]);
    chains_.values.push_back(chain == std::string_view::npos ? 0 : chain);
    charges_.values.push_back(formal_charge());
    const auto add_number = [&](Column& column, std::size_t first, std::string_view otherwise) {
      const std::string_view field = text::trim(columns_of(lines_, first, 6));
      add_cell(column, lines_, field.empty() ? otherwise : field);
    };
    add_number(occupancies_, 55, "1.0");
    add_number(b_factors_, 61, "0.0");
    rows_by_serial_.emplace(serial, atoms_.size());
    atoms_.push_back(std::move(atom));
  }

  /// The specification has up to four partners in a record, and MDAnalysis writes all that an atom has.
  void read_bonds() {
    const std::string own = word_in(7, 5);
    for (std::size_t first = 7; first <= lines_.line().size(); first += 5) {
      const std::string other = word_in(first, 5);
      if (other.find_first_of(" \t") != std::string::npos) {
        lines_.fail("each number of a CONECT record has five columns", columns_of(lines_, first, 5));
      }
      if (first > 7 && !other.empty()) bonds_.push_back({{own, other}, lines_.number()});
    }
  }

  std::vector<AtomColumn> atom_columns() {
    std::vector<AtomColumn> columns;
    for (Column* column : {&chains_, &occupancies_, &b_factors_, &charges_}) {
      columns.push_back({.column = std::move(*column), .is_implied_if_uniform = true});
    }
    Vector masses;
    for (const AtomRecord& atom : atoms_) {
      if (const std::optional<double> mass = atomic_mass(atom.label.element)) masses.push_back(*mass);
    }
    if (masses.size() == atoms_.size()) columns.push_back({implied_column("mass", masses)});
    return columns;
  }

  /// A bond stands under both of its atoms, and a double bond may stand twice. Each rank gets a block of the bonds.
  void add_bonds(const std::vector<std::int64_t>& ids) {
    std::set<std::pair<std::int64_t, std::int64_t>> distinct;
    for (const auto& [serials, line] : bonds_) {
      std::vector<std::int64_t> members;
      for (const std::string& serial : serials) {
        if (rows_by_serial_.count(serial) > 1) {
          throw LocatedError(fmt::format("{}:{}:1: error: this bond is of the atom {}, and several have that number\n",
                                         lines_.name(), line, text::printable(serial)));
        }
        if (rows_by_serial_.contains(serial)) members.push_back(ids[rows_by_serial_.find(serial)->second]);
      }
      has_loose_bonds_ = has_loose_bonds_ || members.size() < 2;
      if (members.size() == 2 && members[0] != members[1]) distinct.insert(std::minmax(members[0], members[1]));
    }
    if (distinct.empty()) return;
    GroupList& list = frame_.groups[0];
    list.labels.push_back({1, ""});
    const runtime::Block own = runtime::own_block(std::ssize(distinct), *frame_.ranks);
    std::int64_t place = 0;
    for (const auto& [first, second] : distinct) {
      if (!own.has(place++)) continue;
      append(list.members, {first, second});
      list.types.push_back(0);
    }
  }

  void name_what_is_left_out() {
    std::vector<std::string>& left_out = frame_.left_out;
    if (atoms_in_other_places_ > 0) {
      left_out.push_back(fmt::format("the other locations of {} atoms", atoms_in_other_places_));
    }
    if (has_insertion_codes_) left_out.emplace_back("the insertion codes of residues");
    if (has_loose_bonds_) left_out.emplace_back("the bonds of atoms that the frame does not have");
    if (frame_.cell && !space_group_.empty() && space_group_ != "P 1" && space_group_ != "P1") {
      left_out.push_back(fmt::format("the copies that the space group `{}` makes", text::printable(space_group_)));
    }
    if (!other_records_.empty()) left_out.push_back(fmt::format("the records {}", fmt::join(other_records_, ", ")));
  }

  static constexpr std::size_t most_records_named = 20;

  text::Lines lines_;
  std::int64_t wanted_;
  FrameCounter frames_;
  Frame frame_;

  std::vector<AtomRecord> atoms_;
  Column chains_ = new_column("chain");
  Column occupancies_ = real_column("occupancy", {});
  Column b_factors_ = real_column("b_factor", {});
  Column charges_ = new_column("formal_charge");
  Odometer serials_{pdb::serial_limit};
  Odometer residues_{pdb::residue_limit};
  std::string last_residue_;
  std::map<std::string, std::string> place_of_residue_;
  std::multimap<std::string, std::size_t> rows_by_serial_;  ///< A key is as the file has it.
  std::vector<Bond> bonds_;

  std::string space_group_;
  std::set<std::string> other_records_;
  std::int64_t atoms_in_other_places_ = 0;
  bool has_insertion_codes_ = false;
  bool has_loose_bonds_ = false;
};

}  // namespace

Frame read_pdb(const std::filesystem::path& path, const ReadOptions& options) { return PdbReader(path, options).run(); }

}  // namespace pdsl::formats
