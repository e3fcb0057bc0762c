#pragma once
// Chooses the reader for a file of tables, and arranges what it gives as an array.

#include "host/engine/arrays.hpp"
#include "pdsl/table_file.hpp"

namespace pdsl::host {

struct FileContents {
  std::vector<int> shape = {};
  Splines tables = {};
  std::vector<double> numbers = {};
  std::vector<std::string> warnings = {};
};

/// A part of an EAM file is given `rank` indices if it can have so many, and else as many as it has by nature. Throws
/// UserError.
FileContents read_table_file(const TableFile& file, std::optional<std::size_t> rank);

}  // namespace pdsl::host
