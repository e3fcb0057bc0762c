// Fourier transforms of planes and columns, made of transforms of lines. Each lane of a vector has a line of its own.

#include <omp.h>

#include "runtime-cpu/loops/line_transform.hpp"
#include "runtime-cpu/loops/loops.hpp"

namespace pdsl::runtime::PDSL_INSTRUCTIONS {
namespace {

/// Where each lane's line starts. The lanes after the last line repeat it.
template <class Real>
struct Lines {
  using Vector = typename Lanes<Real>::Vector;
  Real* start[Lanes<Real>::count];

  template <class Start>
  Lines(std::int64_t first, std::int64_t count, Start start_of) {
    for (int lane = 0; lane < Lanes<Real>::count; ++lane) start[lane] = start_of(lesser(first + lane, count - 1));
  }
  PDSL_ELEMENT Vector load(std::int64_t offset) const {
    return [&]<int... lane>(std::integer_sequence<int, lane...>) { return Vector{start[lane][offset]...}; }
    (std::make_integer_sequence<int, Lanes<Real>::count>());
  }
  PDSL_ELEMENT void store(std::int64_t offset, Vector values) const {
    for (int lane = 0; lane < Lanes<Real>::count; ++lane) start[lane][offset] = values[lane];
  }
};

/// Transforms the columns of some matrices in place.
template <class Real>
void transform_columns(Real* modes, std::int64_t matrices, std::int64_t length, std::int64_t width, bool is_backward) {
  if (length == 1) return;
  LineTransform<Real> transform(length, is_backward);
  const auto start_of = [&](std::int64_t line) { return modes + 2 * (line / width * length * width + line % width); };
#pragma omp for schedule(static)
  for (std::int64_t first = 0; first < matrices * width; first += Lanes<Real>::count) {
    const Lines<Real> lines(first, matrices * width, start_of);
    for (std::int64_t at = 0; at < length; ++at) {
      transform.set(at, lines.load(2 * at * width), lines.load(2 * at * width + 1));
    }
    transform.run();
    for (std::int64_t at = 0; at < length; ++at) {
      lines.store(2 * at * width, transform.real(at));
      lines.store(2 * at * width + 1, transform.imaginary(at));
    }
  }
}

/// Two real rows go through one complex transform, as its real and its imaginary part. Symmetry tells them apart.
template <class Real>
void transform_rows(Real* nodes, Real* modes, std::int64_t rows, std::int64_t length, bool is_backward) {
  using Vector = typename Lanes<Real>::Vector;
  constexpr int lanes = Lanes<Real>::count;
  const std::int64_t half = length / 2 + 1;
  LineTransform<Real> transform(length, is_backward);
  const auto nodes_of = [&](std::int64_t row) { return nodes + row * length; };
  const auto modes_of = [&](std::int64_t row) { return modes + 2 * row * half; };
#pragma omp for schedule(static)
  for (std::int64_t first = 0; first < rows; first += std::int64_t{2} * lanes) {
    const Lines<Real> values[2] = {{first, rows, nodes_of}, {first + lanes, rows, nodes_of}};
    const Lines<Real> waves[2] = {{first, rows, modes_of}, {first + lanes, rows, modes_of}};
    for (std::int64_t at = 0; at < length && !is_backward; ++at) {
      transform.set(at, values[0].load(at), values[1].load(at));
    }
    for (std::int64_t at = 0; at < half && is_backward; ++at) {
      const std::int64_t mirror = at == 0 ? 0 : length - at;
      const Vector real[2] = {waves[0].load(2 * at), waves[1].load(2 * at)};
      const Vector imaginary[2] = {mirror == at ? Vector{} : waves[0].load(2 * at + 1),
                                   mirror == at ? Vector{} : waves[1].load(2 * at + 1)};
      transform.set(at, real[0] - imaginary[1], real[1] + imaginary[0]);
      transform.set(mirror, real[0] + imaginary[1], real[1] - imaginary[0]);
    }
    transform.run();
    for (std::int64_t at = 0; at < length && is_backward; ++at) {
      values[1].store(at, transform.imaginary(at));
      values[0].store(at, transform.real(at));
    }
    for (std::int64_t at = 0; at < half && !is_backward; ++at) {
      const std::int64_t mirror = at == 0 ? 0 : length - at;
      waves[1].store(2 * at, (transform.imaginary(at) + transform.imaginary(mirror)) / 2);
      waves[1].store(2 * at + 1, (transform.real(mirror) - transform.real(at)) / 2);
      waves[0].store(2 * at, (transform.real(at) + transform.real(mirror)) / 2);
      waves[0].store(2 * at + 1, (transform.imaginary(at) - transform.imaginary(mirror)) / 2);
    }
  }
}

template <class Real>
void transform_as(const Transform& request) {
  auto* modes = static_cast<Real*>(request.modes);
  auto* nodes = static_cast<Real*>(request.nodes);
  if (nodes == nullptr) return transform_columns(modes, 1, request.length, request.count, request.is_backward);
  const std::int64_t rows = request.count * request.rows;
  if (!request.is_backward) transform_rows(nodes, modes, rows, request.length, /*is_backward=*/false);
  transform_columns(modes, request.count, request.rows, request.length / 2 + 1, request.is_backward);
  if (request.is_backward) transform_rows(nodes, modes, rows, request.length, /*is_backward=*/true);
}

}  // namespace

void transform(const Transform& request, int team) {
#pragma omp parallel num_threads(team) if (team > 1)
  request.is_float ? transform_as<float>(request) : transform_as<double>(request);
}

}  // namespace pdsl::runtime::PDSL_INSTRUCTIONS
