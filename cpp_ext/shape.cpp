#include "shape.hpp"

#include <algorithm>
#include <cmath>

namespace ot {
namespace {

using Modes = std::array<std::array<double, 4>, 4>;

// The change of the matrix parameters for a unit of growth, turning, stretch and shear.
Modes deformations(const Shape& shape, const double* parameters) {
  const auto [x, y, a, b, c, d] = shape.affine(parameters);
  if (!shape.is_ellipse()) return {{{a, b, c, d}, {-c, -d, a, b}, {a, b, -c, -d}, {c, d, a, b}}};
  const double r = std::sqrt(std::abs(a * d - b * b));
  return {{{a, b, d}, {-2 * b, a - d, 2 * b}, {r, 0, -r}, {0, r, 0}}};
}

}  // namespace

std::array<double, 2> Shape::radii(const double* parameters) const {
  const auto [x, y, a, b, c, d] = affine(parameters);
  const double mean = std::hypot(a + d, c - b) / 2, stretch = std::hypot(a - d, b + c) / 2;
  return {mean + stretch, mean - stretch};
}

std::array<double, 4> Shape::contour(const double* parameters, double* points) const {
  const Affine w = affine(parameters);
  std::array<double, 4> bounds = {INFINITY, INFINITY, -INFINITY, -INFINITY};
  for (std::size_t i = 0; i < polygon.size(); i += 2) {
    const double x = points[i] = w.a * polygon[i] + w.b * polygon[i + 1] + w.x;
    const double y = points[i + 1] = w.c * polygon[i] + w.d * polygon[i + 1] + w.y;
    bounds = {std::min(bounds[0], x), std::min(bounds[1], y), std::max(bounds[2], x),
              std::max(bounds[3], y)};
  }
  return bounds;
}

void Shape::normal_lines(const double* parameters, double* out, double* jacobian) const {
  const Affine w = affine(parameters);
  for (int m = 0; m < lines(); ++m, out += 4) {
    const double* anchor = &anchors[4 * m];
    const double u = anchor[0], v = anchor[1];
    const double tx = w.a * anchor[2] + w.b * anchor[3], ty = w.c * anchor[2] + w.d * anchor[3];
    const double unit = 1 / std::max(std::sqrt(tx * tx + ty * ty), 1e-12);
    const double nx = ty * unit, ny = -tx * unit;
    out[0] = w.a * u + w.b * v + w.x, out[1] = w.c * u + w.d * v + w.y, out[2] = nx, out[3] = ny;
    if (!jacobian) continue;
    const double symmetric[] = {nx, ny, nx * u, nx * v + ny * u, ny * v};
    const double general[] = {nx, ny, nx * u, nx * v, ny * u, ny * v};
    jacobian = std::copy_n(is_ellipse() ? symmetric : general, size(), jacobian);
  }
}

void Shape::spread(const double* parameters, const std::array<double, 4>& deviations,
                   double* covariance) const {
  const int n = size();
  std::fill_n(covariance, n * n, 0.);
  covariance[0] = covariance[n + 1] = deviations[0] * deviations[0];
  const Modes modes = deformations(*this, parameters);
  for (int k = 0; k < 4; ++k) {
    const double deviation = deviations[std::min(k + 1, 3)];
    for (int i = 2; i < n; ++i)
      for (int j = 2; j < n; ++j)
        covariance[i * n + j] += deviation * deviation * modes[k][i - 2] * modes[k][j - 2];
  }
}

void Shape::reduce(const double* parameters, const double* covariance, int stride,
                   double* reduced) const {
  const Modes modes = deformations(*this, parameters);
  double slope[4][6] = {{1}, {0, 1}};
  for (int k = 0; k < 2; ++k) {
    double square = 1e-12;  // a circle's turning changes nothing
    for (const double change : modes[k]) square += change * change;
    for (int i = 0; i < 4; ++i) slope[2 + k][2 + i] = modes[k][i] / square;
  }
  std::fill_n(reduced, 16, 0.);
  for (int r = 0; r < 4; ++r)
    for (int j = 0; j < size(); ++j) {
      double half = 0;
      for (int i = 0; i < size(); ++i) half += slope[r][i] * covariance[i * stride + j];
      for (int c = 0; c < 4; ++c) reduced[4 * r + c] += half * slope[c][j];
    }
}

}  // namespace ot
