// libFuzzer targets. PDSL_FUZZ names one: model, checkpoint, topology, a kind of table, or a format.
// Any fault but a user's error is a finding.

#include <fmt/format.h>
#include <unistd.h>
#include <xxhash.h>

#include <cstring>
#include <fstream>

#include "pdsl/pdsl.hpp"

namespace {

namespace fs = std::filesystem;

fs::path saved_as(const std::string& name, std::string_view bytes) {
  static const fs::path folder = fs::temp_directory_path() / fmt::format("pdsl-fuzz-{}", getpid());
  fs::create_directories(folder);
  std::ofstream(folder / name, std::ios::binary) << bytes;
  return folder / name;
}

void front_end(std::string_view bytes) {
  pdsl::CompileOptions options;
  options.on_warning = [](const std::string& /*warning*/) {};
  pdsl::compile(saved_as("model.pdsl", bytes), pdsl::Emit::source, options);
}

/// The checksum is made right, or the fuzzer would never get past it.
void checkpoint(std::string bytes) {
  if (bytes.size() >= 8) {
    const XXH64_hash_t sum = XXH3_64bits(bytes.data(), bytes.size() - 8);
    std::memcpy(&bytes[bytes.size() - 8], &sum, sizeof sum);
  }
  pdsl::Options options;
  options.target = "cpu";
  options.threads = 1;
  pdsl::Simulation::load(saved_as("state.pdslck", bytes), options).write(saved_as("state.csv", ""));
}

/// All the way from the file to the particles and groups.
void reader(const std::string& format, std::string_view bytes) {
  saved_as("input", bytes);
  saved_as("model.pdsl", "particle P { x: mut position, v: mut [f64; NDIM], q: mut f64, n: mut i64 } simulation { }");
  pdsl::CompileOptions options;
  options.on_warning = [](const std::string& /*warning*/) {};
  const char* box = format == "csv" ? "box.lengths = [9, 9, 9]" : "";
  pdsl::check(
      saved_as(
          "run.toml",
          fmt::format("model = 'model.pdsl'\nsteps = 0\n{}\ninput = {{ file = 'input', format = '{}' }}\n[particles.P]",
                      box, format)),
      options);
}

/// The first byte chooses among the three forms of EAM file.
void table(const std::string& kind, std::string_view bytes) {
  if (kind == "table-columns") pdsl::read_tables({.file = saved_as("table.csv", bytes)});
  if (kind == "table-lammps") pdsl::read_tables({.file = saved_as("pair.table", bytes), .section = "SECOND"});
  if (kind != "table-eam" || bytes.empty()) return;
  const char* name = bytes[0] == 'a' ? "table.eam.alloy" : bytes[0] == 'f' ? "table.eam.fs" : "table.eam";
  pdsl::read_tables({.file = saved_as(name, bytes), .part = "density", .elements = {"Cu", "Cu"}});
}

/// A data file, through its coefficients, its copies and the paths over its bonds.
void topology(std::string_view bytes) {
  saved_as("input.data", bytes);
  saved_as("model.pdsl",
           "particle P { x: mut position, e: f64 } fixed group interaction B(a: P, b: P) with (k: f64, n: i64) { } "
           "simulation { }");
  pdsl::CompileOptions options;
  options.on_warning = [](const std::string& /*warning*/) {};
  pdsl::check(saved_as("run.toml",
                       "model = 'model.pdsl'\nsteps = 0\ninput = { file = 'input.data', replicate = [2, 1, 2] }\n"
                       "particles.P.coeffs = ['e']\ngroups.B = [{ from = 'bonds', coeffs = ['k', 'n'] },\n"
                       "{ from = 'bonds', apart = [2, 3], set = { k = 1, n = 'id(a)' } }]"),
              options);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {  // NOLINT: libFuzzer's name
  static const std::string target = std::getenv("PDSL_FUZZ");
  const std::string_view bytes(reinterpret_cast<const char*>(data), size);
  try {
    target == "model"              ? front_end(bytes)
    : target == "checkpoint"       ? checkpoint(std::string(bytes))
    : target == "topology"         ? topology(bytes)
    : target.starts_with("table-") ? table(target, bytes)
                                   : reader(target, bytes);
  } catch (const pdsl::Error& error) {
    if (std::string_view(error.what()).starts_with("error: this is a bug")) throw;
  }
  return 0;
}
