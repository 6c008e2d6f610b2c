#include "ownership.hpp"

#include <algorithm>
#include <cmath>

#include "linalg.hpp"

namespace ot {
namespace {

static_assert(kFlowInner == kPartCells, "each part has a point");
constexpr int kRing = (kFlowSide - kFlowInner) / 2;
constexpr float kLost = 0.6f, kFollowed = 0.9f;  // correlations of a point's two windows
constexpr float kFewPoints = 1.8f;               // with texture: as few as this prove little
// Residuals, in view pixels, at which a point has half its say in successive rounds of a fit.
constexpr float kOutliers[] = {2, 1, 0.5f};
// How firmly a fit holds to no motion, and to no change of aspect or shear, in points.
constexpr float kRest = 0.05f, kStiffness = 0.3f;
constexpr float kFalloff = 4;  // of a point's log weight, at a side's length from the middle
constexpr float kForeign = 0.5f, kOwn = 0.9f;  // ownerships of a point that is surely either
constexpr float kDissent = 1 / 3.f;            // the loss of its say, at which a point moves apart

float foreign(float owned) { return clamp((kOwn - owned) / (kOwn - kForeign), 0, 1); }

constexpr int point_of(int part) {
  return (part / kPartCells + kRing) * kFlowSide + part % kPartCells + kRing;
}

// From 1 in the target's middle to 0 outside its box.
const PointMap kCentrality = [] {
  PointMap map = {};
  for (int part = 0; part < kPartCount; ++part) {
    const Point p = flow_point(point_of(part));
    map[point_of(part)] = std::exp(-kFalloff * (p.x * p.x + p.y * p.y));
  }
  return map;
}();

OT_INLINE float bilinear(const PointMap& map, Point p) {
  const auto place = [](float at) {
    return clamp(at * kFlowInner + (kFlowSide - 1) / 2.f, 0, kFlowSide - 1.001f);
  };
  const float x = place(p.x), y = place(p.y), fx = x - int(x), fy = y - int(y);
  const float* q = &map[int(y) * kFlowSide + int(x)];
  return (1 - fy) * (q[0] + fx * (q[1] - q[0])) +
         fy * (q[kFlowSide] + fx * (q[kFlowSide + 1] - q[kFlowSide]));
}

// How far a point moves as those that it comes from do. A cover's points do. The surface that
// comes into view at the rim of a turning target does not, for it comes from nowhere.
OT_INLINE float inflow(const FlowField& field, int i) {
  const auto back = [&](int at) {
    return Point{field.origin[at].x - flow_point(at).x, field.origin[at].y - flow_point(at).y};
  };
  const Point own = back(i);
  const float length = std::hypot(own.x, own.y) + 1e-9f;
  const auto upstream = [&](int at, float step) {
    return int(clamp(at + kRing * step / length + 0.5f, 0, kFlowSide - 1));
  };
  const Point other =
      back(upstream(i / kFlowSide, own.y) * kFlowSide + upstream(i % kFlowSide, own.x));
  return clamp(2 * (1 - std::hypot(other.x - own.x, other.y - own.y) / length), 0, 1);
}

// The affine motion that most points agree on, by iteratively reweighted least squares. In view
// pixels, its parameters are x and y, and then zoom, turn, aspect and shear at the target's rim.
OT_INLINE Floats fit(const FlowField& field, const PointMap& weights, PointMap& agreement) {
  constexpr int kSize = 6;
  const float rim = std::sqrt(field.unit.x * field.unit.y) / 2;
  Floats motion = {};
  for (const float outlier : kOutliers) {
    Floats rows[kSize] = {};  // of the normal equations, each with its right-hand side
    for (int i = 0; i < kFlowPoints; ++i) {
      const Point own = flow_point(i);
      const float x = own.x * field.unit.x / rim, y = own.y * field.unit.y / rim;
      const float dx = (field.source[i].x - own.x) * field.unit.x;
      const float dy = (field.source[i].y - own.y) * field.unit.y;
      const Floats jx = {1, 0, x, -y, x, y, dx}, jy = {0, 1, y, x, -y, x, dy};
      const float rx = dx - sum(jx * motion), ry = dy - sum(jy * motion);
      const auto [xx, xy, yy] = field.tensor[i];
      const float square = xx * rx * rx + 2 * xy * rx * ry + yy * ry * ry;
      agreement[i] = outlier * outlier / (outlier * outlier + square);
      const float weight = weights[i] * agreement[i];
      if (!(weight > 1e-3f)) continue;
      const Floats a = weight * (xx * jx + xy * jy), b = weight * (xy * jx + yy * jy);
      for (int k = 0; k < kSize; ++k) rows[k] += a[k] * jx + b[k] * jy;
    }
    double table[kSize][kSize + 1];
    for (int k = 0; k < kSize; ++k) {
      for (int j = 0; j <= kSize; ++j) table[k][j] = rows[k][j];
      table[k][k] += k < 4 ? kRest : kStiffness;
    }
    solve(&table[0][0], kSize, kSize + 1);
    for (int k = 0; k < kSize; ++k) motion[k] = float(table[k][kSize]);
  }
  return motion;
}

}  // namespace

Ownership::Ownership() {
  for (int part = 0; part < kPartCount; ++part) owned[point_of(part)] = 1;
}

OT_KERNEL PointMotion Ownership::carry(const FlowField& field, const Inspection& parts) {
  const PointMap before = owned;
  PointMap weights, agreement, flowing;
  for (int i = 0; i < kFlowPoints; ++i) {
    const float followed =
        field.texture[i] * clamp((field.correlation[i] - kLost) / (kFollowed - kLost), 0, 1);
    flowing[i] = followed * inflow(field, i);
    owned[i] += flowing[i] * (bilinear(before, field.origin[i]) - owned[i]);
    if (!(owned[i] > 1e-6f)) owned[i] = 0;  // never denormal
    weights[i] = followed * owned[i] * kCentrality[i];
  }
  for (int part = 0; part < kPartCount; ++part) weights[point_of(part)] *= parts.clear[part];
  const Floats p = fit(field, weights, agreement);
  const auto [ux, uy] = field.unit;
  const float rim = std::sqrt(ux * uy) / 2;
  PointMotion motion = {};
  motion.map = {(p[2] + p[4]) / rim,           (p[5] - p[3]) / rim * uy / ux, p[0] / ux,
                (p[5] + p[3]) / rim * ux / uy, (p[2] - p[4]) / rim,           p[1] / uy};
  float total = 0, textured = 0;
  for (int i = 0; i < kFlowPoints; ++i) {
    passing_[i] = flowing[i] * clamp((1 - agreement[i]) / kDissent, 0, 1);
    total += kCentrality[i];
    motion.support += weights[i] * agreement[i];
    textured += kCentrality[i] * field.texture[i];
    motion.ownership += kCentrality[i] * owned[i];
  }
  motion.continuity = motion.support / (textured + kFewPoints);
  motion.support /= total, motion.ownership /= total;
  // A box's corners are mostly background, so a side is judged by its middle half.
  for (int at = kPartCells / 4; at < kPartCells * 3 / 4; ++at) {
    const int row = at * kPartCells;
    const int rim[] = {row, row + kPartCells - 1, at, kPartCount - kPartCells + at};
    for (int side = 0; side < 4; ++side)
      motion.foreign_sides[side] =
          std::max(motion.foreign_sides[side], foreign(owned[point_of(rim[side])]));
  }
  return motion;
}

Inspection Ownership::cover(Inspection parts, float share) const {
  for (int part = 0; part < kPartCount; ++part) {
    const float hidden = parts.shown[part] * share * foreign(owned[point_of(part)]);
    parts.shown[part] -= hidden;
    parts.visibility -= part_weights()[part] * hidden;
  }
  return parts;
}

void Ownership::restart(const PartMap& shown) {
  owned = passing_ = {};
  reclaim(shown, 1);
}

void Ownership::reclaim(const PartMap& shown, float rate) {
  for (int i = 0; i < kFlowPoints; ++i)
    if (!kCentrality[i]) owned[i] *= 1 - rate;
  for (int part = 0; part < kPartCount; ++part) {
    const int i = point_of(part);
    owned[i] += rate * shown[part] * (1 - passing_[i]) * (1 - owned[i]);
  }
}

}  // namespace ot
