#pragma once
// What the C++ tests share. A behavioural test derives from OnTarget, and so runs on every target. Under mpirun
// it runs on all ranks together.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <fstream>
#include <sstream>

#include "host/engine/launcher.hpp"
#include "pdsl/pdsl.hpp"

namespace pdsl::test {

using Reals = std::vector<double>;
using Rows = std::vector<Reals>;
using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

struct TestTarget {
  std::string label;
  Options options;
};
inline void PrintTo(const TestTarget& target, std::ostream* out) { *out << target.label; }  // NOLINT: GoogleTest's name

inline TestTarget target(const std::string& name, bool emulated) {
  TestTarget result{name + (emulated ? "_emulated" : ""), {}};
  result.options.target = name;
  if (emulated) result.options.emulate = 0;
  return result;
}

/// The CPU, both emulated GPUs, and each vendor's real one if there is any.
inline const std::vector<TestTarget>& targets() {
  static const std::vector<TestTarget> all = [] {
    std::vector<TestTarget> found = {target("cpu", false), target("cuda", true), target("hip", true)};
    for (const DeviceReport& device : devices()) {
      if (device.is_usable && device.target != "cpu" && found.back().label != device.target) {
        found.push_back(target(device.target, false));
      }
    }
    return found;
  }();
  return all;
}

/// Says whether a GPU's code runs on the processor, in the emulator or on the PTX runner.
inline bool is_pretended(const Options& options) {
  return options.emulate || (options.target == "cuda" && std::getenv("PDSL_TEST_PLUGINS") != nullptr);
}

class OnTarget : public ::testing::TestWithParam<TestTarget> {
 protected:
  static Simulation make(const std::string& model, const Box& box, const Values& globals = {}) {
    Options options = GetParam().options;
    options.globals = globals;
    return Simulation::from_source(model, box, options);
  }
};

#define PDSL_ON_EVERY_TARGET(Suite) \
  INSTANTIATE_TEST_SUITE_P(On, Suite, ::testing::ValuesIn(targets()), ::testing::PrintToStringParamName())

/// The message of the Error that `work` throws.
template <class Work>
std::string error_of(Work work) {
  try {
    work();
  } catch (const Error& error) {
    return error.what();
  }
  return "(no error)";
}

inline auto near(const Reals& wanted, double tolerance = 1e-12) {
  return ::testing::Pointwise(::testing::DoubleNear(tolerance), wanted);
}

inline std::string read_file(const std::filesystem::path& path) {
  std::ostringstream text;
  text << std::ifstream(path, std::ios::binary).rdbuf();
  return text.str();
}

/// An empty folder that is the current one for a scope. All ranks share it.
class Scratch {
 public:
  Scratch() {
    std::string pattern = std::filesystem::temp_directory_path() / "pdsl-test-XXXXXX";
    folder_ = ranks_->of_first(ranks_->is_first() ? mkdtemp(pattern.data()) : "");
    std::filesystem::current_path(folder_);
  }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() {
    std::filesystem::current_path(before_);
    ranks_->meet();
    if (ranks_->is_first()) std::filesystem::remove_all(folder_);
  }

 private:
  std::shared_ptr<runtime::Ranks> ranks_ = host::open_ranks({});
  std::filesystem::path before_ = std::filesystem::current_path();
  std::filesystem::path folder_;
};

}  // namespace pdsl::test
