#pragma once
// Sizes beyond which a program is refused at once. docs/language.md lists them for users.

#include <cstddef>

namespace pdsl::limits {

constexpr std::size_t source_bytes = 4 << 20;
constexpr int imported_files = 256;
constexpr int nesting = 100;            // brackets and `if`s, which make the parser recurse
constexpr int expression_depth = 1000;  // operators in a chain, which make every later phase recurse
constexpr int call_depth = 64;
constexpr int total_depth = 1500;  // of expressions, with functions inlined
constexpr int array_elements = 65536;
constexpr int quantities = 128;  // a GPU kernel takes 4 KiB of arguments
constexpr int kernel_arrays = 160;
constexpr int particle_types = 256;
constexpr int group_members = 32;
constexpr int step_blocks = 1000;
constexpr int expansion = 1'000'000;       // operations after inlining and unrolling
constexpr int kernel_operations = 50'000;  // after optimising; a C++ compiler needs minutes beyond this
constexpr int schedule_cases = 1'000'000;
constexpr int reported_errors = 50;

}  // namespace pdsl::limits
