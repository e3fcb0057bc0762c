#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace pdsl::host {

/// The means of some series of samples, and their standard errors by Flyvbjerg and Petersen's blocking (1989).
///
/// Samples that follow one another are correlated, so their spread says too little of the error. The means of blocks
/// that are long enough are not. Level k has the spread of the blocks of 2^k samples, so the memory grows only with the
/// logarithm of their number.
class BlockAverage {
 public:
  explicit BlockAverage(std::size_t series) : series_(series) {}

  /// Takes one sample of each series.
  void add(std::span<const double> sample);
  std::int64_t samples() const { return samples_; }
  double mean(std::size_t series) const;
  /// This is NaN with fewer than two samples.
  double error(std::size_t series) const;

  // These two are for checkpoints.
  const std::vector<double>& sums() const { return sums_; }
  /// Returns false if the sums cannot be those of so many samples.
  bool restore(std::int64_t samples, const std::vector<double>& sums);

 private:
  enum class Sum {
    mean,
    squares,  ///< These are of the differences from the mean, by Welford's method.
    waiting,  ///< This is the first block of a pair.
  };
  static constexpr std::size_t sums_in_level = 3;

  std::size_t place_of(int level, std::size_t series, Sum sum) const {
    return (level * series_ + series) * sums_in_level + static_cast<std::size_t>(sum);
  }
  std::size_t size_for(std::int64_t samples) const;
  double error_at(int level, std::size_t series) const;

  std::size_t series_;
  std::int64_t samples_ = 0;
  std::vector<double> sums_;
};

}  // namespace pdsl::host
