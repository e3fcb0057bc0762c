#pragma once
// A list build has to make room for totals that only the device knows, such as the number of ghosts. To read one back
// makes the host wait, and a GPU then stands idle. So a build may guess each total from what it was the last time. If a
// guess was too low, the device halts after the build, and the host builds again. Room changes no result.

#include "runtime-core/device/buffer.hpp"

namespace pdsl::runtime {

/// In each call, `known` is the caller's own note of a total. It is kept up to date, at once or by `collect`.
class Sizes {
 public:
  explicit Sizes(Device& device) : device_(device), report_(device, Residence::host) {}

  /// Starts a build that reads each total back.
  void start_reading() { start(std::nullopt); }
  /// Starts a build that expects the totals to have grown by this factor since the last.
  void start_guessing(double growth) { start(growth); }

  /// Gives the room to try for a total that has yet to be worked out.
  std::int64_t guess(std::int64_t known) const {
    // An eighth more covers how a total varies from one build to the next. Small ones vary by more.
    constexpr std::int64_t for_small_totals = 128;
    return static_cast<std::int64_t>(static_cast<double>(known) * growth_.value_or(1) * 1.125) + for_small_totals;
  }

  /// Takes note of the room that a total has been given. Returns false if that is known by now to be too little.
  bool accept(std::int64_t& known, Size size) {
    if (growth_) {
      guesses_.push_back({&known, size});
      return true;
    }
    device_.transfer(&known, size.needed, sizeof known);
    return known <= size.room;
  }

  /// Chooses the room for a total that has been worked out. A guess does not go beyond `limit`.
  Size make_room(std::int64_t& known, const std::int64_t* needed, std::int64_t limit = INT64_MAX) {
    const Size guessed{needed, lesser(guess(known), limit)};
    accept(known, guessed);
    return growth_ ? guessed : Size{needed, known};
  }

  /// Ends a build that guessed. If a guess was too low, all work with a later ticket is skipped.
  void check_guesses(Guard guard) {
    std::int64_t* report = report_.reserve(static_cast<std::int64_t>(guesses_.size()));
    for (std::size_t first = 0; first < guesses_.size(); first += ReportSizes::most) {
      ReportSizes job{{}, 0, report + first, &guard.control->halt, guard.ticket};
      for (; job.count < ReportSizes::most && first + job.count < guesses_.size(); ++job.count) {
        job.sizes[job.count] = guesses_[first + job.count].size;
      }
      device_.run(job, 1);
    }
    reported_.swap(guesses_);
  }

  /// Learns the totals that were guessed, once the host has waited for the device. Returns false if one did not fit.
  bool collect() {
    bool all_fit = true;
    for (std::size_t at = 0; at < reported_.size(); ++at) {
      *reported_[at].known = report_.data()[at];
      all_fit &= *reported_[at].known <= reported_[at].size.room;
    }
    reported_.clear();
    return all_fit;
  }

 private:
  struct Guess {
    std::int64_t* known;
    Size size;
  };

  void start(std::optional<double> growth) {
    growth_ = growth;
    guesses_.clear();
    reported_.clear();
  }

  Device& device_;
  std::optional<double> growth_;
  std::vector<Guess> guesses_;
  std::vector<Guess> reported_;  ///< These are in the order of `report_`.
  Buffer<std::int64_t> report_;
};

}  // namespace pdsl::runtime
