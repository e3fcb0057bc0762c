#pragma once
// Sizes beyond which a program is refused at once. docs/language.md lists them for users.

#include <cstddef>

namespace pdsl::limits {

constexpr std::size_t source_bytes = 4 << 20;
constexpr int imported_files = 256;
constexpr int nesting = 100;            // Brackets and `if`s make the parser recurse.
constexpr int expression_depth = 1000;  // Operators in a chain make every later phase recurse.
constexpr int call_depth = 64;
constexpr int total_depth = 1500;  // This bounds expressions with their functions inlined.
constexpr int array_elements = 65536;
constexpr int quantities = 128;  // A GPU kernel takes 4 KiB of arguments.
constexpr int kernel_arrays = 160;
constexpr int particle_types = 256;
constexpr int group_members = 32;
constexpr int neighborhood_depth = 3;  // Each reduction inside another multiplies the work by the neighbours.
constexpr int step_blocks = 1000;
constexpr int expansion = 1'000'000;       // This counts operations after inlining and unrolling.
constexpr int kernel_operations = 50'000;  // Beyond this many, a C++ compiler needs minutes.
constexpr int schedule_cases = 1'000'000;
constexpr int reported_errors = 50;

}  // namespace pdsl::limits
