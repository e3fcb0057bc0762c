#pragma once

#include <filesystem>

#include "pdsl/values.hpp"

namespace pdsl {

/// Names tables in a file. The members are the keys of a run file's `{ file = ... }`.
struct TableFile {
  std::filesystem::path file;
  std::vector<std::string> columns = {};   ///< These are two, by name or by number from 1. If empty, the first two.
  std::string section = {};                ///< This is the keyword in one of LAMMPS's table files.
  std::string part = {};                   ///< Of an EAM file: embedding, density, pair_times_r, mass or cutoff.
  std::vector<std::string> elements = {};  ///< These give the order of the indices of an EAM file's parts.
};

/// What a file gives: tables, or else for `mass` and `cutoff` numbers, with the last index fastest.
struct TableContents {
  Array::Shape shape;
  Tables tables;
  std::vector<double> numbers;
  std::vector<std::string> warnings;
};

/// Throws Error.
PDSL_EXPORT TableContents read_tables(const TableFile& file);

}  // namespace pdsl
