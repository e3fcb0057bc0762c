#include "runtime-cpu/processor.hpp"

#include <map>

namespace pdsl::runtime {

bool processor_has([[maybe_unused]] const std::string& feature) {
#ifdef __x86_64__
#define PDSL_FEATURE(name) \
  { name, __builtin_cpu_supports(name) != 0 }
  static const std::map<std::string, bool> features = {
      PDSL_FEATURE("avx"),        PDSL_FEATURE("avx2"),        PDSL_FEATURE("fma"),      PDSL_FEATURE("bmi2"),
      PDSL_FEATURE("avx512f"),    PDSL_FEATURE("avx512dq"),    PDSL_FEATURE("avx512vl"), PDSL_FEATURE("avx512bw"),
      PDSL_FEATURE("avx512vbmi"), PDSL_FEATURE("avx512vbmi2"), PDSL_FEATURE("fma4")};
  return features.contains(feature) && features.at(feature);
#else
  return false;
#endif
}

}  // namespace pdsl::runtime
