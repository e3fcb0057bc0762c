#pragma once
// The files that hold a mesh. docs/formats.md describes them.

#include "host/formats/formats.hpp"
#include "host/text/output_file.hpp"

namespace pdsl::formats {

// These files hold all frames.
std::unique_ptr<Writer> open_mesh_csv(const std::filesystem::path& path, const Mark& mark, runtime::Ranks& ranks);
std::unique_ptr<Writer> open_npy_frames(const std::filesystem::path& path, const Mark& mark, runtime::Ranks& ranks);

// These hold one.
void fill_npy(const Frame& frame, text::OutputFile& file);
void fill_vti(const Frame& frame, text::OutputFile& file);

}  // namespace pdsl::formats
