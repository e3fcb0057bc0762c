#pragma once

#include "host/formats/formats.hpp"
#include "host/run_file/entry.hpp"

namespace pdsl::host {

/// A run file's `[input]`, read.
struct Input {
  std::string name;
  formats::Frame frame;
  bool drops_axes = false;            ///< This is set if the user has said that the file has more axes than the run.
  bool may_be_in_open_space = false;  ///< This is as its format has it.
  std::string unit_of_length = {};    ///< The lengths have been taken in this unit, if that may come as a surprise.
};

/// What a run file gives before its model is known, since the model needs the dimension.
struct Scene {
  std::optional<Input> input;
  runtime::Box box;
  runtime::Ranks& ranks;  ///< Each of these has its part of the input, and makes its part of all else.
};

/// Refuses at once what could only end in the kernel killing the process.
void check_feasible(const Entry& where, double particles, double bytes_each, const runtime::Ranks& ranks);

/// Gives the factors from the `units` of an input's or an output's table to those of its format.
formats::Scale scale_to_file(const Entry& table, const formats::Format& format);

Scene read_scene(const Entry& run, runtime::Ranks& ranks = runtime::Ranks::alone());
/// Reads the input only if nothing else tells.
int dimension_of(const Entry& run);

}  // namespace pdsl::host
