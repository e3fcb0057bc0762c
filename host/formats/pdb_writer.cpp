// Each frame is a model, after a title and a cell of its own, as GROMACS writes them. The bonds and the END come last,
// so each new frame is written over those.

#include <fmt/format.h>

#include <numbers>

#include "host/formats/atom_records.hpp"
#include "host/formats/pdb_layout.hpp"
#include "host/text/mapped_file.hpp"
#include "host/text/output_file.hpp"

namespace pdsl::formats {
namespace {

std::string cell_record(const Frame& frame) {
  const Matrix edges = triangular_cell(frame, "PDB").edges;
  std::string record = "CRYST1";
  for (const Vector& edge : edges) record += number_within(edge_length(edge), 9, 3, "a side of the box");
  for (const double cosine : cosines_of_angles(edges)) {
    record += fmt::format("{:7.2f}", std::acos(cosine) * 180 / std::numbers::pi);
  }
  return record + " P 1           1\n";
}

/// The columns of the name and of the residue. A name starts in their second, unless it needs the first, or its element
/// has two letters.
std::string names_of_atom(const Label& label) {
  const std::string name = name_within(label.text(), 4);
  const bool starts_first = name.size() == 4 || label.symbol().size() == 2;
  const std::string residue = label.residue.empty() ? "UNK" : name_within(label.residue, 4);
  return fmt::format("{:<4} {:<4}", starts_first ? name : " " + name, fmt::format("{:>3}", residue));
}

std::string in_capitals(std::string symbol) {
  for (char& letter : symbol) letter = static_cast<char>(std::toupper(static_cast<unsigned char>(letter)));
  return symbol;
}

std::string atom_records(const Frame& frame) {
  const Vector positions = positions_within_columns(frame);
  const std::vector<std::int64_t> residues = residues_of(frame);
  const std::optional<Column> chains = gather_property(frame, "chain", {0});
  const std::optional<Column> occupancies = gather_property(frame, "occupancy", {1});
  const std::optional<Column> b_factors = gather_property(frame, "b_factor", {0});
  std::string text;
  for (std::size_t particle = 0; particle < frame.count(); ++particle) {
    const Label& label = frame.label_of(particle);
    const double* position = &positions[3 * particle];
    const auto chain = static_cast<std::size_t>(chains ? text::whole(chains->real(particle)).value_or(0) : 0);
    fmt::format_to(std::back_inserter(text), "ATOM  {:5} {}{}{:4}    {:8.3f}{:8.3f}{:8.3f}{}{}          {:>2}  \n",
                   rolled_over(frame.ids[particle] + shift_to_one(frame.least_id), pdb::serial_limit),
                   names_of_atom(label), pdb::chain_letters[chain % pdb::chain_letters.size()],
                   rolled_over(residues[particle], pdb::residue_limit), position[0], position[1], position[2],
                   number_within(occupancies ? occupancies->real(particle) : 1, 6, 2, "an occupancy"),
                   number_within(b_factors ? b_factors->real(particle) : 0, 6, 2, "a B factor"),
                   in_capitals(label.symbol()));
  }
  return text;
}

/// Each atom lists all its partners, four to a record. Where serial numbers start again, they cannot name a partner.
std::string bond_records(const Frame& frame) {
  const std::int64_t shift = shift_to_one(frame.least_id);
  if (frame.ranks->any(frame.count() > 0 && frame.ids.back() + shift >= pdb::serial_limit)) return "";
  const std::vector<std::int64_t>& own = frame.groups[0].members;
  const abi::Words members = frame.ranks->concatenate({own.begin(), own.end()});
  std::map<std::int64_t, std::set<std::int64_t>> partners;
  for (std::size_t end = 0; end < members.size(); ++end) {
    partners[abi::integer(members[end]) + shift].insert(abi::integer(members[end ^ 1]) + shift);
  }
  std::string text;
  for (const auto& [serial, others] : partners) {
    std::size_t listed = 0;
    for (const std::int64_t other : others) {
      if (listed % 4 == 0) text += fmt::format("CONECT{:5}", serial);
      text += fmt::format("{:5}", other);
      ++listed;
      if (listed % 4 == 0 || listed == others.size()) text += '\n';
    }
  }
  return text;
}

/// Its mark is where the last model ends, and how many there are.
class PdbWriter final : public Writer {
 public:
  PdbWriter(std::filesystem::path path, const Mark& mark, runtime::Ranks& ranks)
      : path_(std::move(path)), ranks_(ranks) {
    // A file that has frames keeps its ending until there is another.
    if (mark.size() == 2 && mark[0] > 0) {
      rewind(mark);
    } else {
      file_.emplace(path_, 0, ranks_);
    }
  }

  void write(const Frame& frame) override {
    const std::string head =
        fmt::format("TITLE     {}\n{}MODEL {:8}\n", title_of(frame), cell_record(frame), models_ + 1);
    const std::string model =
        (ranks_.is_first() ? head : "") + atom_records(frame) + (ranks_.is_last() ? "ENDMDL\n" : "");
    const std::string ending = bond_records(frame) + "END\n";
    file_.emplace(path_, end_of_models_, ranks_);
    file_->append_text(model);
    end_of_models_ = file_->size();
    ++models_;
    file_->append_text(ranks_.is_first() ? ending : "");
  }
  Mark mark() const override { return {end_of_models_, models_}; }
  void rewind(const Mark& mark) override {
    end_of_models_ = mark[0];
    models_ = mark[1];
  }
  void sync() override {
    if (file_) file_->sync();
  }

 private:
  std::filesystem::path path_;
  runtime::Ranks& ranks_;
  std::optional<text::OutputFile> file_;
  std::int64_t end_of_models_ = 0;
  std::int64_t models_ = 0;
};

}  // namespace

void check_pdb(const Frame& frame) {
  cell_record(frame);
  atom_records(frame);
}

std::unique_ptr<Writer> open_pdb(const std::filesystem::path& path, const Mark& mark, runtime::Ranks& ranks) {
  return std::make_unique<PdbWriter>(path, mark, ranks);
}

FileEnd end_of_pdb(const std::filesystem::path& path, const Frame& /*next*/) {
  if (text::is_gzip(path)) cannot_append(path, "its last records must be replaced, and it is gzipped");
  const Frame last = read_pdb(path, {});
  if (!last.may_be_ours) cannot_append(path, "another program wrote it");
  constexpr std::string_view end_of_model = "\nENDMDL\n";
  const text::MappedFile file(path, "");
  Mark mark = {0, 0};
  for (std::size_t at = 0; (at = file.bytes().find(end_of_model, at)) != std::string_view::npos;) {
    at += end_of_model.size();
    mark = {static_cast<std::int64_t>(at), mark[1] + 1};
  }
  if (mark[1] == 0) cannot_append(path, "it has been edited");
  return {mark, last.step};
}

}  // namespace pdsl::formats
