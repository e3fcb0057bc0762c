// Each file in tests/diagnostics holds a model and then what it must get. PDSL_UPDATE_GOLDEN=1 rewrites the second
// part. The file's name says what kind of answer is due, and no update can change that: a model whose name starts with
// `warning` must pass with a warning, and every other must be refused.

#include <fmt/format.h>

#include "tests/support.hpp"

namespace pdsl::test {
namespace {

namespace fs = std::filesystem;

const fs::path golden_folder = fs::path(PDSL_SOURCE_DIR) / "tests/diagnostics";

std::string diagnostics_of(const std::string& model) {
  const Scratch scratch;
  fs::copy(golden_folder / "imported", "imported");
  std::ofstream("model.pdsl") << model;
  std::string warnings;
  CompileOptions options;
  options.on_warning = [&](const std::string& warning) { warnings += warning; };
  const std::string error = error_of([&] { check("model.pdsl", options); });
  return warnings.empty() ? error : warnings + "\n" + error;
}

std::vector<std::string> golden_names() {
  std::vector<std::string> names;
  for (const fs::directory_entry& file : fs::directory_iterator(golden_folder)) {
    if (file.is_regular_file()) names.push_back(file.path().stem());
  }
  std::ranges::sort(names);
  return names;
}

using Golden = ::testing::TestWithParam<std::string>;
INSTANTIATE_TEST_SUITE_P(Diagnostics, Golden, ::testing::ValuesIn(golden_names()),
                         [](const auto& one) { return one.param; });

/// Whether the model of this name got the kind of answer that is due.
bool is_due_answer(const std::string& name, const std::string& answer) {
  const bool has_passed = answer.ends_with("(no error)");
  if (name.starts_with("warning")) return has_passed && answer.find(": warning: ") != std::string::npos;
  return !has_passed && answer.find(": error: ") != std::string::npos && !answer.starts_with("error: this is a bug");
}

TEST_P(Golden, Matches) {
  const fs::path path = golden_folder / (GetParam() + ".pdsl");
  const std::string text = read_file(path);
  const std::string model = text.substr(0, text.find("\n/* expected:\n"));
  const std::string answer = diagnostics_of(model);
  ASSERT_TRUE(is_due_answer(GetParam(), answer)) << "this answer cannot be stored:\n" << answer;
  const std::string whole = fmt::format("{}\n/* expected:\n{}\n*/\n", model, answer);
  if (std::getenv("PDSL_UPDATE_GOLDEN") != nullptr) std::ofstream(path) << whole;
  EXPECT_EQ(whole, text);
}

TEST(GoldenFiles, CannotBeUpdatedToNoError) {
  const std::string refused = diagnostics_of("global A: f64 = b;");
  const std::string warned = diagnostics_of("global A: f64 = 1 / 2;");
  const std::string passed = diagnostics_of("global A: f64 = 1;");
  EXPECT_TRUE(is_due_answer("unknown_name", refused));
  EXPECT_FALSE(is_due_answer("unknown_name", warned));
  EXPECT_FALSE(is_due_answer("unknown_name", passed));
  EXPECT_TRUE(is_due_answer("warnings", warned));
  EXPECT_FALSE(is_due_answer("warnings", refused));
  EXPECT_FALSE(is_due_answer("warnings", passed));
}

/// `pattern` for each number below `count`, with that number in place of {0} and the next in place of {1}.
std::string repeated(std::string_view pattern, int count) {
  std::string text;
  for (int at = 0; at < count; ++at) text += fmt::format(fmt::runtime(pattern), at, at + 1);
  return text;
}

TEST(Limits, AreRefusedWithAPlace) {
  const std::string schedule = "particle P { u: mut f64 } simulation { step { particle P { ";
  const std::vector<std::pair<std::string, std::string>> cases = {
      {std::string(5 << 20, ' '), "at most 4 MiB"},
      {"global A: f64 = " + std::string(100000, '('), "nested more than 100 deep"},
      {"global A: f64 = 1" + repeated(" + 1", 5000) + ";", "chains more than 1000 operations"},
      {"particle P { " + repeated("q{0}: f64, ", 200) + "}", "at most 128 quantities"},
      {repeated("particle P{0} {{ }}\n", 300), "at most 256 particle types"},
      {"particle P { } fixed group interaction I(" + repeated("m{0}: P, ", 40) + ") { }", "from 1 to 32 members"},
      {"simulation { " + repeated("once {0} {{ }} ", 1001) + "}", "at most 1000 blocks"},
      {repeated("fn f{0}() -> f64 {{ f{1}() }}\n", 100) + "fn f100() -> f64 { 1.0 }", "nested more than 64 deep"},
      {"fn f0() -> f64 { 1.0 }\n" + repeated("fn f{1}() -> f64 {{ f{0}()" + repeated(" + 1.0", 900) + " }}\n", 3),
       "over 1500 operations deep"},
      {"fn f0(x: f64) -> f64 { sin(x) }\n" + repeated("fn f{1}(x: f64) -> f64 {{ f{0}(f{0}(x)) }}\n", 40) + schedule +
           "u = f40(u) } } }",
       "limit of 1000000 operations"},
      {schedule + "let h = [0.0; 60000]; for i in 0..60000 { h[i] = u; u = sin(u) } } } }",
       "limit of 50000 operations"},
      {repeated("global A{0}: f64 = b{0};\n", 100), "more errors than these"}};
  for (const auto& [model, message] : cases) {
    EXPECT_THAT(diagnostics_of(model), AllOf(::testing::ContainsRegex("^model.pdsl:[0-9]+:"), HasSubstr(message)));
  }
}

}  // namespace
}  // namespace pdsl::test
