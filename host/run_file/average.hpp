#pragma once

#include "host/engine/engine.hpp"
#include "host/run_file/block_average.hpp"
#include "host/run_file/spacing.hpp"

namespace pdsl::host {

/// One `[[average]]`, with its samples so far.
class Average {
 public:
  Average(const Entry& table, Model& model);

  static std::vector<Expression> expressions_in(const Entry& table, Model& model);

  std::int64_t first_due_from(std::int64_t step) const { return every_.first_from(std::max(step, from_step_)); }
  /// Takes a sample, if the present step is due and has none yet.
  void sample_if_due(Engine& engine);
  bool has_samples() const { return sums_.samples() > 0; }
  std::string csv_text() const;

  formats::Checkpoint::Average store() const;
  /// Goes on from a checkpoint's samples, and returns false if it has none for this file. Throws UserError if they are
  /// of something else.
  bool take_up(const formats::Checkpoint& checkpoint);

  Entry file;
  std::filesystem::path path;
  std::optional<std::int64_t> stage;  ///< It belongs to this stage, or else to the whole run.

 private:
  std::string contents() const;

  Spacing every_;
  std::int64_t from_step_ = 0;
  std::vector<std::string> names_;
  std::vector<Expression> expressions_;
  int rows_ = 1;
  BlockAverage sums_{0};
  std::int64_t last_step_ = -1;
};

std::vector<Entry> average_tables(const Entry& section);

}  // namespace pdsl::host
