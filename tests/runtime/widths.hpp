#pragma once

#include "tests/support.hpp"

namespace pdsl::test {

/// Every target, and the CPU at each narrower SIMD width that this machine can run.
inline std::vector<TestTarget> targets_and_widths() {
  std::vector<TestTarget> all = targets();
#ifdef __x86_64__
  all.push_back({"cpu_portable", all[0].options});
  all.back().options.architectures = {"x86-64"};
  if (__builtin_cpu_supports("avx512f")) {
    all.push_back({"cpu_avx2", all[0].options});
    all.back().options.architectures = {"x86-64-v3"};
  }
#endif
  return all;
}

#define PDSL_ON_EVERY_WIDTH(Suite) \
  INSTANTIATE_TEST_SUITE_P(On, Suite, ::testing::ValuesIn(targets_and_widths()), ::testing::PrintToStringParamName())

}  // namespace pdsl::test
