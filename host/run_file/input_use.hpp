#pragma once

#include "host/run_file/population.hpp"

namespace pdsl::host {

/// Gives the input's particles to the tables that ask for them, and keeps track of what is left out.
class InputUse {
 public:
  /// Passes on the reader's warnings.
  InputUse(const Entry& run, Model& model, const Input& input);

  /// Fills a batch, and says from where. `is_only` is whether no other table takes from the input.
  std::string take(const Entry& table, bool is_only, Batch& batch, formats::Naming& naming);
  void warn_of_the_rest() const;

 private:
  void warn(const std::string& message) const { model_.warn(where_.warning(message)); }

  Entry where_;
  Model& model_;
  const Input& input_;
  std::map<int, std::string> owners_;
  std::int64_t particles_ = 0;
  std::set<std::string> columns_;
  /// This counts the input's types that have gone into each type that does not keep them apart.
  std::map<std::string, std::size_t> merged_;
};

/// Gives the labels that a name of the user's picks, or else a number. It must pick one.
std::set<int> pick_labels(const syntax::Span& where, const std::string& wanted, const formats::Typed& typed);
std::set<int> pick_labels(const Entry& select, const formats::Typed& typed);

}  // namespace pdsl::host
