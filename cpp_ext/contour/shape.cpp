#include "shape.hpp"

namespace ot {
namespace {

constexpr int kEllipsePoints = 64;
constexpr int kMaxTraced = 96;   // of the marked points; with more, the anchors alone are cut
constexpr double kRound = 0.03;  // the relative difference of radii below which no turning shows
using Modes = std::array<std::array<double, 4>, 4>;

// The change of the matrix parameters for a unit of growth, turning, stretch and shear.
Modes matrix_modes(const Shape& shape, const double* parameters) {
  const auto [x, y, a, b, c, d, p, q] = shape.warp(parameters);
  if (!shape.is_ellipse) return {{{a, b, c, d}, {-c, -d, a, b}, {a, b, -c, -d}, {c, d, a, b}}};
  const double r = std::sqrt(std::abs(a * d - b * b));
  return {{{a, b, d}, {-2 * b, a - d, 2 * b}, {r, 0, -r}, {0, r, 0}}};
}

Polygon unit_circle(int count) {
  Polygon points(count);
  for (int i = 0; i < count; ++i)
    points[i] = {std::cos(2 * M_PI * i / count), std::sin(2 * M_PI * i / count)};
  return points;
}

}  // namespace

std::array<Vector, 2> bounds_of(const Polygon& polygon) {
  Vector low = polygon[0], high = low;
  for (const Vector& point : polygon) {
    low = {std::min(low.x, point.x), std::min(low.y, point.y)};
    high = {std::max(high.x, point.x), std::max(high.y, point.y)};
  }
  return {low, high};
}

Vector centroid_of(const Polygon& polygon) {
  Vector moment = {};
  double area = 0;
  for (std::size_t i = 2; i < polygon.size(); ++i) {  // a fan of triangles
    const Vector a = polygon[i - 1] - polygon[0], b = polygon[i] - polygon[0];
    moment = moment + (a + b) * a.cross(b), area += a.cross(b);
  }
  return polygon[0] + moment * (area ? 1 / (3 * area) : 0);
}

Shape Shape::ellipse(int lines) {
  Shape shape = {{}, {}, unit_circle(lines), Polygon(lines), 1, true};
  for (const Vector& point : unit_circle(kEllipsePoints)) shape.marked.push_back({point, 0});
  return shape;
}

Shape Shape::outline(const Polygon& polygon, int lines) {
  const int count = int(polygon.size());
  const auto side = [&](int i) { return polygon[(i + 1) % count] - polygon[i]; };
  std::vector<double> places(count + 1);
  for (int i = 0; i < count; ++i) places[i + 1] = places[i] + side(i).length();
  const double perimeter = places.back();
  for (double& place : places) place = place * lines / perimeter - 0.5;

  Shape shape = {{}, {}, Polygon(lines), Polygon(lines), 2 * M_PI / perimeter, false};
  for (int i = 0, m = 0; i < count; ++i) {
    shape.marked.push_back({polygon[i], places[i]});
    if (count <= kMaxTraced) shape.traced.push_back(shape.marked.back());
    for (; m < lines && m < places[i + 1]; ++m) {
      shape.anchors[m] = polygon[i] + side(i) * ((m - places[i]) / (places[i + 1] - places[i]));
      shape.traced.push_back({shape.anchors[m], double(m)});
    }
  }
  return shape;
}

Vector Shape::deformed(const Knot& knot) const {
  const int after = int(knot.place + 1), last = lines() - 1;
  const double share = after - knot.place;  // of the anchor before it
  return knot.point + displacement[after ? after - 1 : last] * share +
         displacement[after > last ? 0 : after] * (1 - share);
}

std::array<double, 2> Shape::radii(const double* parameters) const {
  const auto [x, y, a, b, c, d, p, q] = warp(parameters);
  const double mean = Vector{a + d, c - b}.length() / 2;
  const double stretch = Vector{a - d, b + c}.length() / 2;
  return {mean + stretch, mean - stretch};
}

double Shape::angle(const double* parameters, double previous) const {
  const auto [x, y, a, b, c, d, p, q] = warp(parameters);
  if (!is_ellipse) return previous + std::remainder(std::atan2(c - b, a + d) - previous, 2 * M_PI);
  if (Vector{a - d, 2 * b}.length() < kRound * (a + d)) return previous;
  return previous + std::remainder(std::atan2(2 * b, a - d) / 2 - previous, M_PI / 2);
}

Polygon Shape::contour(const double* parameters) const {
  const Homography to_image = warp(parameters);
  Polygon points(marked.size());
  for (std::size_t i = 0; i < marked.size(); ++i) points[i] = to_image(deformed(marked[i]));
  return points;
}

void Shape::normal_lines(const double* parameters, double* out, double* jacobian) const {
  const Homography w = warp(parameters);
  Vector before = w(anchor(lines() - 1)), here = w(anchor(0));
  for (int m = 0; m < lines(); ++m, out += 4) {
    const Vector after = w(anchor(m + 1 < lines() ? m + 1 : 0)), along = (after - before).unit();
    const double nx = along.y, ny = -along.x;
    out[0] = here.x, out[1] = here.y, out[2] = nx, out[3] = ny;
    before = here, here = after;
    if (!jacobian) continue;
    const auto [u, v] = w.in_perspective(anchor(m));
    if (is_ellipse) {
      const double row[] = {nx, ny, nx * u, nx * v + ny * u, ny * v};
      jacobian = std::copy_n(row, kEllipseSize, jacobian);
    } else {
      const Vector own = {u - w.p, v - w.q}, normal = {nx * w.a + ny * w.c, nx * w.b + ny * w.d};
      const Vector tilt = normal - own * normal.dot(own);
      const double row[] = {nx, ny, nx * u, nx * v, ny * u, ny * v, tilt.x, tilt.y};
      jacobian = std::copy_n(row, kOutlineSize, jacobian);
    }
  }
}

void Shape::spread(const double* parameters, const Freedom& deviations, double* covariance) const {
  const int n = size(), end = std::min(n, 6);
  std::fill_n(covariance, n * n, 0.);
  covariance[0] = covariance[n + 1] = deviations.travel * deviations.travel;
  for (int i = end; i < n; ++i)
    covariance[i * n + i] = deviations.perspective * deviations.perspective;
  const Modes modes = matrix_modes(*this, parameters);
  const double by_mode[] = {deviations.growth, deviations.turning, deviations.distortion,
                            deviations.distortion};
  for (int k = 0; k < 4; ++k)
    for (int i = 2; i < end; ++i)
      for (int j = 2; j < end; ++j)
        covariance[i * n + j] += by_mode[k] * by_mode[k] * modes[k][i - 2] * modes[k][j - 2];
}

void Shape::reduce(const double* parameters, const double* covariance, int stride,
                   double* reduced) const {
  const Modes modes = matrix_modes(*this, parameters);
  double slope[4][kOutlineSize] = {{1}, {0, 1}};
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
