// Geometry of warped outlines and their normal lines.
#include <algorithm>
#include <cmath>

#include "contour.hpp"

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

}  // namespace

void place_lines(const double* w, const double* anchors, int count, double* lines,
                 double* jacobian) {
  for (int m = 0; m < count; ++m, anchors += 4, lines += 4, jacobian += 6) {
    const double u = anchors[0], v = anchors[1];
    const double tx = w[0] * anchors[2] + w[1] * anchors[3];
    const double ty = w[3] * anchors[2] + w[4] * anchors[3];
    const double length = std::max(std::sqrt(tx * tx + ty * ty), 1e-12);
    const double nx = ty / length, ny = -tx / length;
    const double line[] = {w[0] * u + w[1] * v + w[2], w[3] * u + w[4] * v + w[5], nx, ny};
    const double slope[] = {nx * u, nx * v, nx, ny * u, ny * v, ny};
    std::copy_n(line, 4, lines);
    std::copy_n(slope, 6, jacobian);
  }
}

OT_KERNEL void cut_lines(const double* affines, int warps, const double* lines, int count,
                         const double* polygon, int vertices, double* offsets) {
  for (int m = 0; m < count; m += kLanes) {
    // Floats keep their precision when taken from the first line's point.
    Floats x, y;
    for (int i = 0; i < kLanes; ++i) {
      const double* line = lines + 4 * std::min(m + i, count - 1);
      x[i] = line[0] - lines[0], y[i] = line[1] - lines[1];
    }
    const Floats nx = column(lines + 2, 4, m, count), ny = column(lines + 3, 4, m, count);
    for (int n = 0; n < warps; ++n) {
      const double* w = affines + 6 * std::ptrdiff_t(n);
      const double inverse = 1 / (w[0] * w[4] - w[1] * w[3]);
      const float a = w[4] * inverse, b = -w[1] * inverse, c = -w[3] * inverse, d = w[0] * inverse;
      const Floats rx = x - float(w[2] - lines[0]), ry = y - float(w[5] - lines[1]);
      const Floats u = a * rx + b * ry, v = c * rx + d * ry;
      const Floats du = a * nx + b * ny, dv = c * nx + d * ny;
      const Floats t = clamp(
          vertices ? cut_polygon(u, v, du, dv, polygon, vertices) : cut_circle(u, v, du, dv),
          -1e6f, 1e6f);
      for (int i = 0; i < std::min(kLanes, count - m); ++i)
        offsets[std::ptrdiff_t(n) * count + m + i] = t[i];
    }
  }
}

OT_KERNEL void depth_in_polygon(const double* points, int count, const double* polygon,
                                int vertices, double* distance) {
  for (int m = 0; m < count; m += kLanes) {
    const Floats x = column(points, 2, m, count), y = column(points + 1, 2, m, count);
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
