#pragma once

#include <map>
#include <string>
#include <string_view>

namespace pdsl {

/// Gives the standard library and the kernel preludes, by their paths in the project. cmake/embed.cmake writes this.
const std::map<std::string, std::string_view>& embedded_files();

}  // namespace pdsl
