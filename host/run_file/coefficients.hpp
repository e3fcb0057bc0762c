#pragma once
// A `coeffs = [...]`, which names the columns of a data file's section such as `Bond Coeffs`.

#include "host/run_file/scene.hpp"

namespace pdsl::host {

class CoefficientColumns {
 public:
  /// `targets` are the quantities or the constants of `owner`. `section` is the usual title, for messages.
  CoefficientColumns(const Entry& coeffs, const std::vector<abi::Variable>& targets, const std::string& owner,
                     const Input& input, const formats::Typed& typed, const std::string& section);

  /// Gives the indices of the targets that are named, in order.
  std::vector<int> named() const;
  /// Gives the value of each of those for a type of the input. Warns, once, if its row has more columns.
  std::map<int, abi::Words> of_label(int label, const Model& model);

 private:
  [[noreturn]] void fail_at(std::int64_t line, const std::string& message) const;

  Entry coeffs_;
  const std::vector<abi::Variable>& targets_;
  const std::string& file_;
  const formats::Typed& typed_;
  std::map<int, std::size_t> first_columns_;  ///< The keys are targets. An array takes a column for each element.
  std::size_t width_ = 0;
  bool has_warned_ = false;
};

/// Takes the sections that some `coeffs` reads off the list of what is left out of the input.
void note_used_coefficients(const Entry& run, formats::Frame& frame);

}  // namespace pdsl::host
