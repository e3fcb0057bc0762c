#pragma once

#include "runtime-core/state/state.hpp"

namespace pdsl::runtime {

/// Types whose records share an array: first the particles, type by type, and then their ghosts.
class Cloud {
 public:
  Cloud(State& state, const abi::Description& description, int index);

  const std::vector<int>& types() const { return types_; }
  std::int64_t real_count() const { return first_record(-1); }
  std::int64_t record_count() const { return real_count() + ghost_count_; }
  std::int64_t first_record(int type) const;
  const Ghost* ghosts() const { return ghosts_.data(); }

  /// Finds the ghosts within `reach` of the primary cell, and gives where all records were when last anchored.
  Points find_ghosts(double reach, Buffer<double>& points, Buffer<std::int64_t>& counts);
  void fill_ghosts(double* pack, std::int64_t pitch, int planes, Turn turn) const;

  /// Looks up the record of each tag.
  void find_records(std::int64_t tag_count);
  const Index* record_of() const { return record_of_.data(); }

 private:
  MakeGhosts prepare_shifts(double reach);
  [[noreturn]] void report_too_many() const;

  State* state_;
  const abi::Description* description_;
  std::vector<int> types_;
  std::int64_t ghost_count_ = 0;
  Buffer<Ghost> ghosts_;
  Vector host_shifts_;
  Buffer<double> shifts_;
  Buffer<Index> record_of_;
};

}  // namespace pdsl::runtime
