#include "host/formats/formats.hpp"

#include <fmt/format.h>

#include <fstream>

#include "compiler/syntax/diagnostics.hpp"
#include "host/formats/format_table.hpp"
#include "host/text/output_file.hpp"

namespace pdsl::formats {
namespace {

namespace fs = std::filesystem;

class TextWriter final : public Writer {
 public:
  TextWriter(const fs::path& path, const Mark& mark, runtime::Ranks& ranks, FrameText text)
      : file_(path, mark.empty() ? 0 : mark[0], ranks), text_(std::move(text)) {}
  void write(const Frame& frame) override { file_.append_text(text_(frame, file_.size() == 0)); }
  Mark mark() const override { return {file_.size()}; }
  void rewind(const Mark& mark) override { file_.cut(mark[0]); }
  void sync() override { file_.sync(); }

 private:
  text::OutputFile file_;
  FrameText text_;
};

/// A data file holds one state, so each replaces the last.
class DataWriter final : public Writer {
 public:
  DataWriter(fs::path path, const runtime::Ranks& ranks) : path_(std::move(path)) {
    if (ranks.is_first()) text::check_replaceable(path_);
  }
  void write(const Frame& frame) override { write_lammps_data(frame, path_); }
  Mark mark() const override { return {0}; }
  void rewind(const Mark& /*mark*/) override {}
  void sync() override {}

 private:
  fs::path path_;
};

template <auto text>
std::unique_ptr<Writer> open_as(const fs::path& path, const Mark& mark, runtime::Ranks& ranks) {
  return open_text(path, mark, ranks, text);
}

std::unique_ptr<Writer> open_data(const fs::path& path, const Mark& /*mark*/, runtime::Ranks& ranks) {
  return std::make_unique<DataWriter>(path, ranks);
}

template <auto read>
FileEnd end_after_last_frame(const fs::path& path, const Frame& /*next*/) {
  return end_of_text(path, read(path, {}));
}

template <class Real>
Format gsd_format(const std::string& name) {
  return {.name = name,
          .extensions = {"gsd"},
          .read = read_gsd,
          .open = open_gsd<Real>,
          .find_end = end_of_gsd<Real>,
          .title = "GSD",
          .is_binary = true,
          .needs_triangular_cell = true};
}

}  // namespace

const std::vector<Format>& all_formats() {
  static const std::vector<Format> formats = {{.name = "csv",
                                               .extensions = {"csv", "tsv"},
                                               .read = read_csv,
                                               .open = open_as<csv_text>,
                                               .find_end = end_of_csv,
                                               .title = "CSV"},
                                              {.name = "xyz",
                                               .extensions = {"xyz", "extxyz"},
                                               .read = read_xyz,
                                               .open = open_as<xyz_text>,
                                               .find_end = end_after_last_frame<read_xyz>,
                                               .title = "XYZ",
                                               .may_be_in_open_space = true},
                                              {.name = "lammps-dump",
                                               .extensions = {"lammpstrj", "dump"},
                                               .read = read_lammps_dump,
                                               .open = open_lammps_dump,
                                               .find_end = end_of_lammps_dump,
                                               .title = "LAMMPS",
                                               .counts_ids_from_one = true,
                                               .counts_types_from_one = true},
                                              {.name = "lammps-data",
                                               .extensions = {"data", "lmp"},
                                               .read = read_lammps_data,
                                               .open = open_data,
                                               .check = check_lammps_data,
                                               .title = "LAMMPS",
                                               .counts_ids_from_one = true,
                                               .counts_types_from_one = true},
                                              gsd_format<float>("gsd"),
                                              {.name = "pdb",
                                               .extensions = {"pdb", "ent"},
                                               .read = read_pdb,
                                               .open = open_pdb,
                                               .find_end = end_of_pdb,
                                               .check = check_pdb,
                                               .title = "PDB",
                                               .needs_triangular_cell = true,
                                               .counts_ids_from_one = true,
                                               .may_be_in_open_space = true,
                                               .angstroms = 1},
                                              {.name = "gro",
                                               .extensions = {"gro"},
                                               .read = read_gro,
                                               .open = open_gro,
                                               .find_end = end_after_last_frame<read_gro>,
                                               .check = check_gro,
                                               .title = "GRO",
                                               .needs_triangular_cell = true,
                                               .counts_ids_from_one = true,
                                               .may_be_in_open_space = true,
                                               .angstroms = 10,
                                               .surprising_unit = "nm"},
                                              {.name = "dcd",
                                               .extensions = {"dcd"},
                                               .read = nullptr,
                                               .open = open_dcd,
                                               .find_end = end_of_dcd,
                                               .title = "DCD",
                                               .is_binary = true,
                                               .needs_triangular_cell = true,
                                               .angstroms = 1}};
  return formats;
}

std::optional<std::string> unsupported_format(std::string_view extension_or_name) {
  static const std::map<std::string, std::vector<std::string_view>> words_by_title = {
      {"GROMACS's XTC", {"xtc"}},
      {"GROMACS's TRR", {"trr"}},
      {"GROMACS's TNG", {"tng"}},
      {"GROMACS's run input", {"tpr"}},
      {"GROMACS's checkpoint", {"cpt"}},
      {"GROMACS's topology", {"top", "itp"}},
      {"GROMOS-96", {"g96"}},
      {"CHARMM's PSF", {"psf"}},
      {"AMBER's topology", {"prmtop", "parm7"}},
      {"AMBER's or CHARMM's coordinates", {"crd", "inpcrd", "mdcrd", "rst7"}},
      {"NetCDF", {"nc", "ncdf", "netcdf", "ncrst"}},
      {"HDF5", {"h5", "h5md", "hdf5"}},
      {"CIF", {"cif", "mmcif", "pdbx"}},
      {"Tripos's MOL2", {"mol2"}},
      {"MDL's molfile", {"mol", "sdf"}},
      {"PQR", {"pqr"}},
      {"VASP's POSCAR", {"poscar", "contcar", "xdatcar", "vasp"}},
      {"ASE's trajectory", {"traj"}},
      {"LAMMPS's binary restart", {"restart"}},
      {"AtomEye's CFG", {"cfg"}},
      {"XCrySDen's XSF", {"xsf"}},
      {"VTK's points", {"vtk", "vtp", "vtu"}},
      {"a spreadsheet's workbook", {"xlsx", "xls", "ods"}},
      {"compression other than gzip", {"bz2", "xz", "zst", "zip"}}};
  for (const auto& [title, words] : words_by_title) {
    if (std::ranges::count(words, extension_or_name) > 0) return title;
  }
  return std::nullopt;
}

const Format* in_precision(const Format* format, std::string_view precision) {
  static const Format gsd_in_double = gsd_format<double>("gsd in double");
  if (format->name != "gsd") throw UserError("only a GSD file has a choice of `precision`");
  if (precision == "single") return format;
  if (precision == "double") return &gsd_in_double;
  throw UserError(fmt::format("a file's precision is `single` or `double`, and not `{}`", precision));
}

Scale scale_to_file(const Format& format, std::string_view units) {
  struct System {
    std::string name;
    double angstroms;
    double picoseconds;
  };
  static const std::vector<System> systems = {{"real", 1, 0.001}, {"metal", 1, 1}, {"gromacs", 10, 1}};
  if (!format.angstroms) throw UserError("only PDB, GRO and DCD files have units of their own to convert");
  const auto system = std::ranges::find(systems, units, &System::name);
  if (system == systems.end()) {
    throw UserError(fmt::format("there are no units `{}`\nhelp: {}", units,
                                syntax::suggest_or_list(std::string(units), syntax::names_of(systems))));
  }
  const double length = system->angstroms / *format.angstroms;
  return {.length = length, .velocity = length / system->picoseconds};
}

std::unique_ptr<Writer> open_text(const fs::path& path, const Mark& mark, runtime::Ranks& ranks, FrameText text) {
  return std::make_unique<TextWriter>(path, mark, ranks, std::move(text));
}

FileEnd end_of_text(const fs::path& path, const Frame& last) {
  const bool ends_a_line = std::ifstream(path, std::ios::binary).seekg(-1, std::ios::end).get() == '\n';
  if (!ends_a_line && !text::is_gzip(path)) cannot_append(path, "its last line is cut short");
  return {{static_cast<std::int64_t>(fs::file_size(path))}, last.step};
}

void cannot_append(const fs::path& path, std::string_view cause) {
  throw UserError(fmt::format("cannot append to `{}`: {}", path.string(), cause));
}

std::vector<std::string> distinct_names(const Frame& frame, std::set<std::string> taken) {
  std::vector<std::string> names;
  for (const Column& column : frame.columns) {
    std::string name = column.name;
    while (!column.is_position && !taken.insert(name).second) name += "_";
    names.push_back(name);
  }
  return names;
}

}  // namespace pdsl::formats
