#include "host/engine/table_files.hpp"

#include "host/engine/faults.hpp"
#include "host/formats/tables.hpp"
#include "host/text/words.hpp"

namespace pdsl::host {
namespace {

/// Gives the file's index of each element that is asked for.
std::vector<int> chosen_elements(const TableFile& file, const formats::EamPotential& potential) {
  std::vector<std::string> known;
  known.reserve(potential.elements.size());
  for (const std::string& name : potential.elements) known.push_back(text::printable(name));
  if (file.elements.empty() && known.size() > 1) {
    refuse("`{}` has several elements, so `elements` must give their order\nhelp: it has {}", file.file.string(),
           syntax::quoted_list(known));
  }
  std::vector<int> chosen;
  for (const std::string& name : file.elements) {
    const auto found = known[0].empty() ? known.begin() : std::ranges::find(known, name);
    if (found == known.end()) {
      refuse("`{}` has no element `{}`\nhelp: it has {}", file.file.string(), name, syntax::quoted_list(known));
    }
    chosen.push_back(static_cast<int>(found - known.begin()));
  }
  return chosen.empty() ? std::vector{0} : chosen;
}

FileContents part_of_eam(const TableFile& file, std::optional<std::size_t> rank) {
  const std::vector<std::string> parts = {"embedding", "density", "pair_times_r", "mass", "cutoff"};
  if (!contains(parts, file.part)) {
    refuse("an EAM file has no part `{}`\nhelp: {}", file.part, syntax::suggest_or_list(file.part, parts));
  }
  FileContents contents;
  const formats::EamPotential potential = formats::read_eam(file.file, contents.warnings);
  if (file.part == "cutoff") {
    if (!file.elements.empty()) chosen_elements(file, potential);
    contents.numbers = {potential.cutoff};
    return contents;
  }
  const std::vector<int> elements = chosen_elements(file, potential);
  const bool depends_on_host =
      file.part == "pair_times_r" || (file.part == "density" && potential.density[0].size() > 1);
  // A density may always take the host as its first index, so that one model serves for both forms of file.
  const bool has_two_indices = depends_on_host || (file.part == "density" && rank == 2U);
  const bool has_no_index = elements.size() == 1 && rank.value_or(file.elements.size()) == 0;
  if (!has_no_index) contents.shape.assign(has_two_indices ? 2 : 1, static_cast<int>(elements.size()));
  if (elements.size() == 1 && rank == 1U) contents.shape = {1};

  for (const int host : has_two_indices ? elements : std::vector{0}) {
    for (const int own : elements) {
      if (file.part == "mass") contents.numbers.push_back(potential.masses[own]);
      if (file.part == "embedding") contents.tables.push_back(potential.embedding[own]);
      if (file.part == "density") contents.tables.push_back(potential.density[own][depends_on_host ? host : 0]);
      if (file.part == "pair_times_r") {
        contents.tables.push_back(potential.pair_times_r[std::max(host, own)][std::min(host, own)]);
      }
    }
  }
  return contents;
}

}  // namespace

FileContents read_table_file(const TableFile& file, std::optional<std::size_t> rank) {
  if ((file.columns.empty() ? 0 : 1) + (file.section.empty() ? 0 : 1) + (file.part.empty() ? 0 : 1) > 1) {
    refuse("only one of `columns`, `section` and `part` can be given");
  }
  if (!file.part.empty()) return part_of_eam(file, rank);
  const std::string name = text::lower(file.file.filename().string());
  if (!file.elements.empty() || (name.find(".eam") != std::string::npos && file.columns.empty())) {
    refuse("an EAM file needs a `part`\nhelp: they are `embedding`, `density`, `pair_times_r`, `mass` and `cutoff`");
  }
  if (!file.columns.empty() && file.columns.size() != 2) refuse("`columns` names two: the argument's, and the value's");
  FileContents contents;
  contents.tables = {file.section.empty() ? formats::read_column_table(file.file, file.columns, contents.warnings)
                                          : formats::read_lammps_table(file.file, file.section, contents.warnings)};
  return contents;
}

}  // namespace pdsl::host

namespace pdsl {

TableContents read_tables(const TableFile& file) {
  return host::guarded([&] {
    const host::FileContents contents = host::read_table_file(file, std::nullopt);
    return TableContents{{contents.shape.begin(), contents.shape.end()},
                         host::to_tables(contents.tables),
                         contents.numbers,
                         contents.warnings};
  });
}

}  // namespace pdsl
