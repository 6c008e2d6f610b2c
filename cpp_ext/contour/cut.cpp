// Where lines cut a shape, and which points lie inside one.
#include <algorithm>
#include <cmath>

#include "../simd.hpp"
#include "shape.hpp"

namespace ot {
namespace {

// One column of a table of doubles, for up to eight rows.
OT_INLINE Floats column(const double* table, int width, int first, int rows) {
  Floats v;
  for (int i = 0; i < kLanes; ++i) v[i] = table[std::min(first + i, rows - 1) * width];
  return v;
}

// Eight lines, one in each lane.
struct LineBundle {
  Floats x, y, nx, ny;
};

// Points and the warp's centre are both taken from `origin`, so that floats keep their precision.
OT_INLINE Floats cut_ellipse(const LineBundle& lines, const Homography& w, Vector origin) {
  const double inverse = 1 / (w.a * w.d - w.b * w.c);
  const float a = w.d * inverse, b = -w.b * inverse, d = w.a * inverse;
  const Floats x = lines.x - float(w.x - origin.x), y = lines.y - float(w.y - origin.y);
  const Floats u = a * x + b * y, v = b * x + d * y;
  const Floats du = a * lines.nx + b * lines.ny, dv = b * lines.nx + d * lines.ny;
  const Floats square = du * du + dv * dv, along = u * du + v * dv, outside = u * u + v * v - 1;
  return (sqrt(max(along * along - square * outside, splat(0))) - along) / square;
}

// The nearest crossing at which each line leaves the polygon, which is about `centre`.
OT_INLINE Floats cut_polygon(const LineBundle& lines, const Polygon& polygon, Vector centre) {
  const auto [x, y, nx, ny] = lines;
  Floats best = (float(centre.x) - x) * nx + (float(centre.y) - y) * ny, nearest = splat(INFINITY);
  Floats px = float(polygon.back().x) - x, py = float(polygon.back().y) - y;
  Floats before = nx * py - ny * px;
  for (const Vector& vertex : polygon) {
    const Floats qx = float(vertex.x) - x, qy = float(vertex.y) - y;
    const Floats after = nx * qy - ny * qx;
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
  const Vector origin = {lines[0], lines[1]};
  std::vector<LineBundle> bundles(padded(count) / kLanes);
  for (int m = 0; m < padded(count); ++m) {
    const double* line = lines + 4 * std::min(m, count - 1);
    LineBundle& bundle = bundles[m / kLanes];
    bundle.x[m % kLanes] = line[0] - origin.x, bundle.y[m % kLanes] = line[1] - origin.y;
    bundle.nx[m % kLanes] = line[2], bundle.ny[m % kLanes] = line[3];
  }
  Polygon own;
  for (const Knot& knot : shape.traced) own.push_back(shape.deformed(knot));
  Polygon polygon(own.size());
  for (int n = 0; n < rows; ++n, parameters += stride, offsets += count) {
    const Homography w = shape.warp(parameters);
    for (std::size_t i = 0; i < polygon.size(); ++i) polygon[i] = w(own[i]) - origin;
    for (int m = 0; m < count; m += kLanes) {
      const LineBundle& bundle = bundles[m / kLanes];
      const Floats t =
          clamp(shape.is_ellipse ? cut_ellipse(bundle, w, origin)
                                 : cut_polygon(bundle, polygon, Vector{w.x, w.y} - origin),
                -1e6f, 1e6f);
      for (int i = 0; i < std::min(kLanes, count - m); ++i) offsets[m + i] = t[i];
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
