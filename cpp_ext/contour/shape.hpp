// A shape space: an ellipse, or a marked outline that may deform, under a homography.
//
// An outline's parameters are (x, y, a, b, c, d, p, q): the centre, a 2x2 matrix and the
// perspective. An ellipse is the unit circle under a symmetric matrix, (x, y, a, b, d), which stays
// regular through a circle. A line is (x, y, nx, ny): a point and the outward unit normal.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

namespace ot {

struct Vector {
  double x, y;

  Vector operator+(Vector other) const { return {x + other.x, y + other.y}; }
  Vector operator-(Vector other) const { return {x - other.x, y - other.y}; }
  Vector operator*(double factor) const { return {x * factor, y * factor}; }
  double dot(Vector other) const { return x * other.x + y * other.y; }
  double cross(Vector other) const { return x * other.y - y * other.x; }
  double length() const { return std::sqrt(dot(*this)); }
  Vector unit() const { return *this * (1 / std::max(length(), 1e-12)); }
};
using Polygon = std::vector<Vector>;

std::array<Vector, 2> bounds_of(const Polygon& polygon);  // the least and the greatest x and y
Vector centroid_of(const Polygon& polygon);

// From a shape's own plane, where it is about one unit in radius, to the image.
struct Homography {
  double x, y, a, b, c, d, p, q;

  double foreshortening(Vector own) const { return 1 / std::max(1 + p * own.x + q * own.y, 0.1); }
  Vector stretch(Vector v) const { return {a * v.x + b * v.y, c * v.x + d * v.y}; }
  Vector unstretch(Vector v) const {
    return Vector{d * v.x - b * v.y, a * v.y - c * v.x} * (1 / (a * d - b * c));
  }
  // Perspective alone would move the shape's middle by about -(p, q), which is put back.
  Vector in_perspective(Vector own) const { return own * foreshortening(own) + Vector{p, q}; }
  Vector operator()(Vector own) const { return Vector{x, y} + stretch(in_perspective(own)); }
};

constexpr int kEllipseSize = 5, kOutlineSize = 8;
// The parameters of an outline that are the x and y of one vector: its centre and its two axes.
constexpr std::array<int, 2> kWarpColumns[] = {{0, 1}, {2, 4}, {3, 5}};

// How much a shape may change. Travel is in pixels; the others are relative to the shape.
struct Freedom {
  double travel, growth, turning, distortion, perspective;
};

// A point of a marked outline, and how far along that it lies, counted in anchors.
struct Knot {
  Vector point;
  double place;
};

struct Shape {
  std::vector<Knot> marked;  // the points that are published
  std::vector<Knot> traced;  // the anchors among those, in order, for lines to be cut with
  Polygon anchors;           // of the lines: evenly along it, from half a space after its start
  Polygon displacement;      // of each anchor, by the deformation
  double thickness;          // how far a line can reach inwards and stay on the target
  bool is_ellipse;

  static Shape ellipse(int lines);
  static Shape outline(const Polygon& polygon, int lines);

  int size() const { return is_ellipse ? kEllipseSize : kOutlineSize; }
  int lines() const { return int(anchors.size()); }
  Vector anchor(int m) const { return anchors[m] + displacement[m]; }
  Vector deformed(const Knot& knot) const;
  Homography warp(const double* p) const {
    if (is_ellipse) return {p[0], p[1], p[2], p[3], p[3], p[4], 0, 0};
    return {p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7]};
  }

  // The matrix's singular values. The smaller is negative if the shape is inside out.
  std::array<double, 2> radii(const double* parameters) const;

  // The direction of the shape's x axis, continued from `previous`.
  double angle(const double* parameters, double previous) const;

  // The marked points in the image.
  Polygon contour(const double* parameters) const;

  // lines [lines, 4], and unless null their motion with the parameters [lines, size].
  void normal_lines(const double* parameters, double* lines, double* jacobian) const;

  // offsets [rows, count]: where the contour of each row of parameters cuts each line.
  // Rows start `stride` numbers apart. A line that misses gives its point nearest the centre.
  void cut(const double* parameters, int stride, int rows, const double* lines, int count,
           double* offsets) const;

  // covariance [size, size] of the parameters, for these deviations.
  void spread(const double* parameters, const Freedom& deviations, double* covariance) const;

  // reduced [4, 4]: the covariance of x, y, log size and angle, from rows `stride` apart.
  void reduce(const double* parameters, const double* covariance, int stride,
              double* reduced) const;
};

// distance [count]: how far each point lies inside the polygon; negative outside.
// Points start `stride` numbers apart.
void depth_in_polygon(const double* points, int stride, int count, const double* polygon,
                      int vertices, double* distance);

}  // namespace ot
