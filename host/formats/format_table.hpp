#pragma once

#include "host/formats/formats.hpp"

namespace pdsl::formats {

const std::vector<Format>& all_formats();

/// Gives the title of a format that people use and pdslc does not support, if a file is named like one.
std::optional<std::string> unsupported_format(std::string_view extension_or_name);

}  // namespace pdsl::formats
