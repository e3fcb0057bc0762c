#pragma once

#include <string>

namespace pdsl::runtime {

/// Says whether this processor has a feature, by the name that modules and GCC give it, such as "avx2".
bool processor_has(const std::string& feature);

}  // namespace pdsl::runtime
