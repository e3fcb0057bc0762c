#include "runtime-core/domain/bisection.hpp"

#include <algorithm>
#include <numeric>

namespace pdsl::runtime {
namespace {

/// Gives a whole number that sorts as the double does. The same map leads back.
std::int64_t flipped(std::int64_t bits) { return bits < 0 ? bits ^ std::numeric_limits<std::int64_t>::max() : bits; }
std::int64_t sortable(double value) { return flipped(abi::integer(abi::word(value))); }
double from_sortable(std::int64_t number) { return abi::real(flipped(number)); }

/// Some ranks that are yet to be divided, and this rank's share of their particles.
struct Piece {
  RankRange ranks;
  std::vector<std::size_t> particles;
  bool is_settled = false;
};

/// Cuts all pieces of one depth at once, so that they share their messages.
class Bisector {
 public:
  Bisector(Ranks& ranks, const Chart& chart, const Sample& own)
      : ranks_(ranks), chart_(chart), own_(own), cuts_(ranks.count() - 1) {}

  std::vector<Cut> run() {
    pieces_ = {{{0, ranks_.count()}, std::vector<std::size_t>(own_.ids.size())}};
    std::iota(pieces_[0].particles.begin(), pieces_[0].particles.end(), 0);
    while (!pieces_.empty()) {
      choose_edges();
      for (int round = 0; round < most_rounds && !std::ranges::all_of(pieces_, &Piece::is_settled); ++round) {
        narrow_cuts();
      }
      divide_pieces();
    }
    return cuts_;
  }

 private:
  // Each round narrows a cut's layer to one of so many bins. After the last, what is left in it is as good as tied.
  static constexpr int bins = 64;
  static constexpr int most_rounds = 7;
  /// A histogram also counts what is below the layer, and what is above it.
  static constexpr std::size_t histogram_size = bins + 2;

  double coordinate(std::size_t particle, std::int64_t edge) const {
    return own_.coordinates[particle * chart_.dimension + edge];
  }

  /// Each cut starts as a layer that holds all of its piece.
  void choose_edges() {
    const std::size_t bounds_size = 2 * static_cast<std::size_t>(chart_.dimension);
    std::vector<std::int64_t> all_bounds(pieces_.size() * bounds_size, sortable(HUGE_VAL));
    for (std::size_t index = 0; index < pieces_.size(); ++index) {
      std::int64_t* bounds = &all_bounds[index * bounds_size];
      for (const std::size_t particle : pieces_[index].particles) {
        for (std::int64_t edge = 0; edge < chart_.dimension; ++edge) {
          bounds[2 * edge] = std::min(bounds[2 * edge], sortable(coordinate(particle, edge)));
          bounds[2 * edge + 1] = std::min(bounds[2 * edge + 1], sortable(-coordinate(particle, edge)));
        }
      }
    }
    ranks_.least(all_bounds);
    for (std::size_t index = 0; index < pieces_.size(); ++index) {
      cuts_[pieces_[index].ranks.cut()] = across_widest(&all_bounds[index * bounds_size]);
    }
  }

  /// Particles are sorted by the last axis first, so a cut across that keeps the border together. It wins a near tie.
  Cut across_widest(const std::int64_t* bounds) const {
    constexpr double nearly = 0.95;
    Cut cut{};
    double widest = 0;
    for (std::int64_t edge = 0; edge < chart_.dimension; ++edge) {
      const double low = from_sortable(bounds[2 * edge]);
      const double high = -from_sortable(bounds[2 * edge + 1]);
      const double* gradient = chart_.across[edge];
      const double width = (high - low) / std::sqrt(Algebra{chart_.dimension}.dot(gradient, gradient));
      if (width >= nearly * widest) cut = {.edge = edge, .low = low, .high = high, .part_below = 0};
      widest = std::max(widest, width);
    }
    return cut;
  }

  static std::size_t bin_of(const Cut& cut, double coordinate) {
    if (coordinate < cut.low) return 0;
    if (coordinate > cut.high) return bins + 1;
    const double fraction = cut.high > cut.low ? (coordinate - cut.low) / (cut.high - cut.low) : 0;
    return 1 + std::min(static_cast<int>(fraction * bins), bins - 1);
  }

  void narrow_cuts() {
    std::vector<std::int64_t> histograms(pieces_.size() * histogram_size);
    for (std::size_t index = 0; index < pieces_.size(); ++index) {
      if (pieces_[index].is_settled) continue;
      const Cut& cut = cuts_[pieces_[index].ranks.cut()];
      for (const std::size_t particle : pieces_[index].particles) {
        ++histograms[index * histogram_size + bin_of(cut, coordinate(particle, cut.edge))];
      }
    }
    ranks_.sum(histograms);
    for (std::size_t index = 0; index < pieces_.size(); ++index) {
      if (!pieces_[index].is_settled) {
        narrow(pieces_[index], std::span(histograms).subspan(index * histogram_size, histogram_size));
      }
    }
  }

  void narrow(Piece& piece, std::span<const std::int64_t> histogram) {
    const auto total = static_cast<double>(std::accumulate(histogram.begin(), histogram.end(), std::int64_t{0}));
    const RankRange ranks = piece.ranks;
    double wanted =
        total * (ranks.middle() - ranks.first) / (ranks.end - ranks.first) - static_cast<double>(histogram[0]);
    int bin = 1;
    for (; bin < bins && wanted >= static_cast<double>(histogram[bin]); ++bin) {
      wanted -= static_cast<double>(histogram[bin]);
    }

    // A particle on the end of a bin must not fall out of it by rounding.
    Cut& cut = cuts_[ranks.cut()];
    const double width = (cut.high - cut.low) / bins;
    const double for_rounding = 0x1p-50 * std::max(std::abs(cut.low), std::abs(cut.high));
    cut.high = cut.low + bin * width + for_rounding;
    cut.low = cut.low + (bin - 1) * width - for_rounding;
    const double inside = std::max(static_cast<double>(histogram[bin]), 1.0);
    cut.part_below = std::clamp(wanted / inside, 0.0, 1.0);

    // A layer with so few goes to one side as a whole.
    constexpr double negligible_part = 1e-3;
    piece.is_settled = inside <= std::max(negligible_part * total, 1.0);
    if (piece.is_settled) cut.low = cut.high = cut.part_below < 0.5 ? cut.low : cut.high;
  }

  void divide_pieces() {
    std::vector<Piece> halves;
    for (const Piece& piece : pieces_) {
      const Cut& cut = cuts_[piece.ranks.cut()];
      for (const bool lower : {true, false}) {
        if (piece.ranks.half(lower).is_one()) continue;
        std::ranges::copy_if(piece.particles,
                             std::back_inserter(halves.emplace_back(Piece{piece.ranks.half(lower), {}}).particles),
                             [&](std::size_t particle) {
                               return cut.puts_below(coordinate(particle, cut.edge), own_.ids[particle]) == lower;
                             });
      }
    }
    pieces_ = std::move(halves);
  }

  Ranks& ranks_;
  const Chart& chart_;
  const Sample& own_;
  std::vector<Cut> cuts_;
  std::vector<Piece> pieces_;
};

}  // namespace

std::vector<Cut> bisect(Ranks& ranks, const Chart& chart, const Sample& own) {
  return Bisector(ranks, chart, own).run();
}

}  // namespace pdsl::runtime
