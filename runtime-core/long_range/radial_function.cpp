#include "runtime-core/long_range/radial_function.hpp"

#include <fmt/format.h>

#include <cmath>

#include "runtime-core/abi/erf_fit.hpp"
#include "runtime-core/long_range/method.hpp"

namespace pdsl::runtime {
namespace {

using FittedPiece = FittedFunction::Piece;
constexpr int pieces_in_octave = 1 << (52 - FittedFunction::dropped_bits);

double start_of_piece(std::int64_t piece) {
  return abi::real(static_cast<Word>(piece) << FittedFunction::dropped_bits);
}

bool have_same_bits(const Vector& some, const Vector& others) {
  return std::ranges::equal(some, others, {}, abi::word, abi::word);
}

/// The last term of a fit tells its error. A piece is compared with the forces round it, since its own may pass zero.
/// Very near pairs are left out: many a formula is only noise there.
std::optional<double> first_rough_distance(const std::vector<FittedPiece>& pieces, double accuracy) {
  constexpr int checked = 28 * pieces_in_octave;
  constexpr int around = 4 * pieces_in_octave;
  const auto force = [&](int at, int power) {
    return std::abs(pieces[at].slope[power]) * std::sqrt(pieces[at].middle);
  };
  for (int at = RadialFunction::piece_count - checked; at < RadialFunction::piece_count; ++at) {
    double largest = 0;
    for (int other = at - around; other < std::min(at + around, RadialFunction::piece_count); ++other) {
      largest = std::max(largest, force(other, 0));
    }
    const double error = std::ldexp(force(at, FittedFunction::terms - 1), 2 - FittedFunction::terms);
    if (error > accuracy * largest && largest > 1e-290) return std::sqrt(pieces[at].middle);
  }
  return std::nullopt;
}

}  // namespace

RadialFunction::RadialFunction(Device& device) : roughness(device), probes_(device, {}), pieces_(device) {
  probes_.require(abi::work_column, abi::LongRangeWork::gradient + 1);
  probes_.append(Ids(piece_count * FittedFunction::terms + 1));
}

void RadialFunction::place_samples(std::int64_t first_piece) {
  first_piece_ = first_piece;
  squares_.clear();
  values_.clear();
  const Vector places = abi::chebyshev_places(FittedFunction::terms);
  for (std::int64_t piece = first_piece; piece < first_piece + piece_count; ++piece) {
    const double half = 0.5 * (start_of_piece(piece + 1) - start_of_piece(piece));
    for (const double place : places) squares_.push_back(start_of_piece(piece) + half * (1 + place));
  }
  squares_.push_back(0);
  probes_.device().transfer(probes_.work(abi::LongRangeWork::strength).data, squares_.data(),
                            squares_.size() * sizeof(double));
}

std::optional<InverseDistance> RadialFunction::as_inverse_distance() const {
  // The slope at the farthest sample gives the scale, and the value at zero then gives the softening.
  const std::size_t last = squares_.size() - 2;
  const double scale = values_[last] * std::sqrt(-0.5 * values_[last] / slopes_[last]);
  const InverseDistance guess{scale, std::pow(scale / values_.back(), 2)};
  for (std::size_t at = 0; at + 1 < squares_.size(); ++at) {
    if (!(std::abs(guess(squares_[at]).of_order[0] - values_[at]) <= 1e-14 * std::abs(values_[at]))) {
      return std::nullopt;
    }
  }
  return guess;
}

std::vector<FittedPiece> RadialFunction::fit() const {
  constexpr int terms = FittedFunction::terms;
  // The fit is linear in the values, so this has the polynomial of each one alone.
  static const std::vector<Vector> basis = [] {
    std::vector<Vector> all;
    for (int at = 0; at < terms; ++at) {
      Vector values(terms);
      values[at] = 1;
      all.push_back(abi::polynomial_through(values));
    }
    return all;
  }();
  std::vector<FittedPiece> pieces(piece_count);
  for (std::int64_t index = 0; index < piece_count; ++index) {
    const double start = start_of_piece(first_piece_ + index);
    const double end = start_of_piece(first_piece_ + index + 1);
    FittedPiece& piece = pieces[index];
    piece.middle = 0.5 * (start + end);
    piece.scale = 2 / (end - start);
    // Taking out the first value keeps the rounding of the others small.
    const double* values = &values_[index * terms];
    const double* slopes = &slopes_[index * terms];
    piece.value[0] = values[0];
    piece.slope[0] = slopes[0];
    for (int at = 1; at < terms; ++at) {
      for (int power = 0; power < terms; ++power) {
        piece.value[power] += (values[at] - values[0]) * basis[at][power];
        piece.slope[power] += (slopes[at] - slopes[0]) * basis[at][power];
      }
    }
  }
  return pieces;
}

/// A node's error is a sixth of its third moment times the fourth derivative.
void RadialFunction::describe_roughness(const std::vector<FittedPiece>& pieces) {
  std::vector<Roughness> all(piece_count);
  double largest = 0;
  for (int at = piece_count - 1; at >= 0; --at) {
    const FittedPiece& piece = pieces[at];
    const double width = piece.middle * piece.scale;
    const double size = piece.scale * (2 * std::abs(piece.slope[1]) + 16 * width * std::abs(piece.slope[2]) +
                                       16 * width * width * std::abs(piece.slope[3]));
    largest = size >= 0 ? std::max(largest, size) : HUGE_VAL;
    all[at] = {std::sqrt(start_of_piece(first_piece_ + at)), largest};
  }
  roughness.assign(all);
}

void RadialFunction::cover(double square, const Sampler& sampler, double accuracy, const abi::Site& site) {
  // The range moves in strides, so that it seldom does.
  constexpr std::int64_t stride = std::int64_t{4} * pieces_in_octave;
  const auto last = static_cast<std::int64_t>(abi::word(std::max(square, 1e-200)) >> FittedFunction::dropped_bits);
  const std::int64_t first_piece = (last / stride + 1) * stride - piece_count;
  if (first_piece == first_piece_ && !sampler) return;
  if (first_piece != first_piece_) place_samples(first_piece);

  Vector values(squares_.size());
  Vector slopes(squares_.size());
  if (sampler) {
    sampler(probes_);
    Device& device = probes_.device();
    device.transfer(values.data(), probes_.work(abi::LongRangeWork::potential).data, values.size() * sizeof(double));
    device.transfer(slopes.data(), probes_.work(abi::LongRangeWork::gradient).data, slopes.size() * sizeof(double));
    if (have_same_bits(values, values_)) return;
  }
  for (std::size_t at = 0; at < squares_.size() && !sampler; ++at) {
    const Derivatives all = InverseDistance{1, 0}(squares_[at]);
    values[at] = all.of_order[0];
    slopes[at] = all.of_order[1];
  }
  values_ = std::move(values);
  slopes_ = std::move(slopes);

  const std::vector<FittedPiece> pieces = fit();
  describe_roughness(pieces);
  if (const std::optional<InverseDistance> known = sampler ? as_inverse_distance() : InverseDistance{1, 0}) {
    form = *known;
    return;
  }
  if (const std::optional<double> distance = first_rough_distance(pieces, accuracy)) {
    first_piece_ = -1;
    refuse_long_range(site, fmt::format("is not smooth enough for its accuracy near the distance {:.3g}", *distance),
                      "put what changes quickly into a pair interaction with a cutoff");
  }
  form = FittedFunction{pieces_.assign(pieces), first_piece_, piece_count, values_.back()};
}

}  // namespace pdsl::runtime
