// A shape space: a fixed outline under an affine warp.
//
// Parameters are (x, y, a, b, c, d): the centre, then the 2x2 matrix. An ellipse is the unit
// circle under a symmetric matrix, (x, y, a, b, d), which stays regular through a circle.
// A line is (x, y, nx, ny): a point and the outward unit normal.
#pragma once

#include <array>
#include <vector>

namespace ot {

struct Affine {
  double x, y, a, b, c, d;
};

struct Shape {
  std::vector<double> polygon;      // [n, 2]: the outline, about one unit in radius
  std::vector<double> anchors;      // [lines, 4]: points on it and their tangents
  std::vector<double> cut_polygon;  // a coarser outline to cut lines with; empty for an ellipse
  double thickness;                 // how far a line can reach inwards and stay on the target

  bool is_ellipse() const { return cut_polygon.empty(); }
  int size() const { return is_ellipse() ? 5 : 6; }
  int lines() const { return int(anchors.size() / 4); }
  Affine affine(const double* p) const {
    if (is_ellipse()) return {p[0], p[1], p[2], p[3], p[3], p[4]};
    return {p[0], p[1], p[2], p[3], p[4], p[5]};
  }

  // The warp's singular values. The smaller is negative if the shape is inside out.
  std::array<double, 2> radii(const double* parameters) const;

  // points [n, 2]. Returns their bounds: left, top, right, bottom.
  std::array<double, 4> contour(const double* parameters, double* points) const;

  // lines [lines, 4], and unless null their motion with the parameters [lines, size].
  void normal_lines(const double* parameters, double* lines, double* jacobian) const;

  // offsets [rows, count]: where the contour of each row of parameters cuts each line.
  // Rows start `stride` numbers apart. A line that misses gives its point nearest the centre.
  void cut(const double* parameters, int stride, int rows, const double* lines, int count,
           double* offsets) const;

  // covariance [size, size] of the parameters, for these deviations of travel (in pixels),
  // growth, turning and distortion (relative to the shape).
  void spread(const double* parameters, const std::array<double, 4>& deviations,
              double* covariance) const;

  // reduced [4, 4]: the covariance of x, y, log size and angle, from rows `stride` apart.
  void reduce(const double* parameters, const double* covariance, int stride,
              double* reduced) const;
};

// distance [count]: how far each point lies inside the polygon; negative outside.
// Points start `stride` numbers apart.
void depth_in_polygon(const double* points, int stride, int count, const double* polygon,
                      int vertices, double* distance);

}  // namespace ot
