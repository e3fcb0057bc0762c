#include "host/run_file/block_average.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

namespace pdsl::host {

std::size_t BlockAverage::size_for(std::int64_t samples) const {
  return std::bit_width(static_cast<std::uint64_t>(samples)) * series_ * sums_in_level;
}

void BlockAverage::add(std::span<const double> sample) {
  sums_.resize(size_for(++samples_));
  for (std::size_t series = 0; series < series_; ++series) {
    double block = sample[series];
    for (int level = 0;; ++level) {
      const std::int64_t blocks = samples_ >> level;
      double& mean = sums_[place_of(level, series, Sum::mean)];
      const double change = block - mean;
      // An infinite mean stays so, and does not turn into NaN by a difference.
      mean = std::isfinite(change) ? mean + change / static_cast<double>(blocks) : mean + block;
      sums_[place_of(level, series, Sum::squares)] += change * (block - mean);
      double& waiting = sums_[place_of(level, series, Sum::waiting)];
      if (blocks % 2 == 1) {
        waiting = block;
        break;
      }
      block = 0.5 * (waiting + block);
    }
  }
}

double BlockAverage::mean(std::size_t series) const { return sums_[place_of(0, series, Sum::mean)]; }

double BlockAverage::error_at(int level, std::size_t series) const {
  const auto blocks = static_cast<double>(samples_ >> level);
  return std::sqrt(sums_[place_of(level, series, Sum::squares)] / (blocks * (blocks - 1)));
}

/// It takes the shortest blocks that are long enough by the rule of Lee, Conduit, Nemec, López Ríos and Drummond
/// (2011). If the run is too short to have any, it takes the largest error of all.
double BlockAverage::error(std::size_t series) const {
  if (samples_ < 2) return std::numeric_limits<double>::quiet_NaN();
  constexpr std::int64_t fewest_blocks = 4;
  const double plain = error_at(0, series);
  double largest = plain;
  for (int level = 1; samples_ >> level >= fewest_blocks && plain > 0; ++level) {
    const double error = error_at(level, series);
    if (std::ldexp(1.0, 3 * level) > 2 * static_cast<double>(samples_) * std::pow(error / plain, 4)) return error;
    largest = std::max(largest, error);
  }
  return largest;
}

bool BlockAverage::restore(std::int64_t samples, const std::vector<double>& sums) {
  if (samples < 0 || sums.size() != size_for(samples)) return false;
  samples_ = samples;
  sums_ = sums;
  return true;
}

}  // namespace pdsl::host
