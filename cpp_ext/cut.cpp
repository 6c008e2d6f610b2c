// Where lines cut a shape, and which points lie inside one.
#include <algorithm>
#include <cmath>

#include "shape.hpp"
#include "simd.hpp"

namespace ot {
namespace {

// One column of a table of doubles, for up to eight rows.
OT_INLINE Floats column(const double* table, int width, int first, int rows) {
  Floats v;
  for (int i = 0; i < kLanes; ++i) v[i] = table[std::min(first + i, rows - 1) * width];
  return v;
}

OT_INLINE Floats cut_circle(Floats x, Floats y, Floats dx, Floats dy) {
  const Floats a = dx * dx + dy * dy, b = x * dx + y * dy, c = x * x + y * y - 1;
  return (sqrt(max(b * b - a * c, splat(0))) - b) / a;
}

// The nearest crossing at which the line leaves the polygon.
OT_INLINE Floats cut_polygon(Floats x, Floats y, Floats dx, Floats dy, const double* polygon,
                             int vertices) {
  Floats best = -(x * dx + y * dy) / (dx * dx + dy * dy), nearest = splat(INFINITY);
  Floats px = float(polygon[2 * vertices - 2]) - x, py = float(polygon[2 * vertices - 1]) - y;
  Floats before = dx * py - dy * px;
  for (int v = 0; v < vertices; ++v) {
    const Floats qx = float(polygon[2 * v]) - x, qy = float(polygon[2 * v + 1]) - y;
    const Floats after = dx * qy - dy * qx;
    const Floats t = (px * qy - py * qx) / (after - before);
    const Ints better = (before <= 0) & (after > 0) & (abs(t) < nearest);
    best = better ? t : best;
    nearest = better ? abs(t) : nearest;
    px = qx, py = qy, before = after;
  }
  return best;
}

OT_KERNEL void cut_lines(const Shape& shape, const double* parameters, int stride, int rows,
                         const double* lines, int count, double* offsets) {
  const double* polygon = shape.cut_polygon.data();
  const int vertices = int(shape.cut_polygon.size() / 2);
  for (int m = 0; m < count; m += kLanes) {
    // Floats keep their precision when taken from the first line's point.
    Floats x, y;
    for (int i = 0; i < kLanes; ++i) {
      const double* line = lines + 4 * std::min(m + i, count - 1);
      x[i] = line[0] - lines[0], y[i] = line[1] - lines[1];
    }
    const Floats nx = column(lines + 2, 4, m, count), ny = column(lines + 3, 4, m, count);
    for (int n = 0; n < rows; ++n) {
      const Affine w = shape.affine(parameters + stride * std::ptrdiff_t(n));
      const double inverse = 1 / (w.a * w.d - w.b * w.c);
      const float a = w.d * inverse, b = -w.b * inverse, c = -w.c * inverse, d = w.a * inverse;
      const Floats rx = x - float(w.x - lines[0]), ry = y - float(w.y - lines[1]);
      const Floats u = a * rx + b * ry, v = c * rx + d * ry;
      const Floats du = a * nx + b * ny, dv = c * nx + d * ny;
      const Floats t =
          clamp(vertices ? cut_polygon(u, v, du, dv, polygon, vertices) : cut_circle(u, v, du, dv),
                -1e6f, 1e6f);
      for (int i = 0; i < std::min(kLanes, count - m); ++i)
        offsets[std::ptrdiff_t(n) * count + m + i] = t[i];
    }
  }
}

}  // namespace

void Shape::cut(const double* parameters, int stride, int rows, const double* lines, int count,
                double* offsets) const {
  cut_lines(*this, parameters, stride, rows, lines, count, offsets);
}

OT_KERNEL void depth_in_polygon(const double* points, int stride, int count, const double* polygon,
                                int vertices, double* distance) {
  for (int m = 0; m < count; m += kLanes) {
    const Floats x = column(points, stride, m, count), y = column(points + 1, stride, m, count);
    Floats nearest = splat(INFINITY);
    Ints inside = {};
    for (int v = 0, last = vertices - 1; v < vertices; last = v++) {
      const float ex = polygon[2 * v] - polygon[2 * last];
      const float ey = polygon[2 * v + 1] - polygon[2 * last + 1];
      const Floats px = x - float(polygon[2 * last]), py = y - float(polygon[2 * last + 1]);
      const Floats t = clamp((px * ex + py * ey) * (1 / (ex * ex + ey * ey)), 0, 1);
      const Floats rx = px - t * ex, ry = py - t * ey;
      nearest = min(rx * rx + ry * ry, nearest);
      inside ^= ((py < 0) ^ (y < float(polygon[2 * v + 1]))) & (px < py * (ex / ey));
    }
    const Floats depth = inside ? sqrt(nearest) : -sqrt(nearest);
    for (int i = 0; i < std::min(kLanes, count - m); ++i) distance[m + i] = depth[i];
  }
}

}  // namespace ot
