#include "flow.hpp"

#include <algorithm>
#include <cmath>

namespace ot {
namespace {

constexpr int kWindow = kLanes, kArea = kWindow * kWindow;
constexpr float kNoise = 1.5f * 1.5f * kArea;  // the energy of a window that has only noise
constexpr int kSteps = 4;                      // of Gauss-Newton, at each level
constexpr float kSettled = 0.05f;              // a step in pixels, after which it stops
constexpr float kDamping = 0.02f;              // of the tensor's trace: no sliding along an edge
constexpr float kLoyalty = 0.02f;   // the correlation that another start needs over the target's
constexpr float kGoodStart = 0.8f;  // a correlation that needs no coarser level

// To the image, from a box's own axes or from a view's pixels.
struct Affine {
  float xx, xy, x0, yx, yy, y0;

  static Affine of(const OrientedBox& r) {
    const float c = std::cos(r.angle), s = std::sin(r.angle);
    return {c * r.width, -s * r.height, r.x, s * r.width, c * r.height, r.y};
  }
  static Affine of(const Grid& g) {
    constexpr float kStep = 1.f / kViewSide, kFirst = (kStep - 1) / 2;
    return of(OrientedBox{g.x, g.y, g.width, g.height, g.angle}) *
           Affine{kStep, 0, kFirst, 0, kStep, kFirst};
  }
  Point operator()(Point p) const { return {xx * p.x + xy * p.y + x0, yx * p.x + yy * p.y + y0}; }
  Affine operator*(const Affine& b) const {
    const Point origin = (*this)({b.x0, b.y0});
    return {xx * b.xx + xy * b.yx, xx * b.xy + xy * b.yy, origin.x,
            yx * b.xx + yy * b.yx, yx * b.xy + yy * b.yy, origin.y};
  }
  Affine inverse() const {
    const float d = 1 / (xx * yy - xy * yx);
    return Affine{d * yy, -d * xy, 0, -d * yx, d * xx, 0} * Affine{1, 0, -x0, 0, 1, -y0};
  }
};

// The first pixel, in one level, of the window around a point of the finest.
OT_INLINE Point corner(Point p, int level) {
  const float scale = 1.f / (1 << level), last = (kViewSide >> level) - kWindow - 2;
  return {clamp((p.x + 0.5f) * scale - kWindow / 2, 1, last),
          clamp((p.y + 0.5f) * scale - kWindow / 2, 1, last)};
}

// A window on whole pixels, less its mean, and its gradients.
struct Patch {
  Floats value[kWindow], dx[kWindow], dy[kWindow];
  float energy, xx, xy, yy, along_x, along_y;
  Point offset;  // of its centre from the point, in the finest pixels
  int level;

  OT_INLINE Patch(const Pyramid& pyramid, int level, Point p) : level(level) {
    const int side = kViewSide >> level;
    const int x = int(corner(p, level).x + 0.5f), y = int(corner(p, level).y + 0.5f);
    offset = {((x + kWindow / 2) << level) - 0.5f - p.x, ((y + kWindow / 2) << level) - 0.5f - p.y};
    const float* row = pyramid.levels[level].data() + y * side + x;
    Floats total = {}, total_x = {}, total_y = {};
    for (int i = 0; i < kWindow; ++i, row += side) {
      total += value[i] = load(row);
      total_x += dx[i] = (load(row + 1) - load(row - 1)) / 2;
      total_y += dy[i] = (load(row + side) - load(row - side)) / 2;
    }
    const float mean = sum(total) / kArea, mean_x = sum(total_x) / kArea,
                mean_y = sum(total_y) / kArea;
    Floats sums[6] = {};
    for (int i = 0; i < kWindow; ++i) {
      const Floats v = value[i] -= mean, u = dx[i] -= mean_x, w = dy[i] -= mean_y;
      sums[0] += v * v, sums[1] += u * u, sums[2] += u * w, sums[3] += w * w;
      sums[4] += v * u, sums[5] += v * w;
    }
    energy = sum(sums[0]), xx = sum(sums[1]), xy = sum(sums[2]), yy = sum(sums[3]);
    along_x = sum(sums[4]), along_y = sum(sums[5]);
  }

  // Its correlation with the other image at `p`, and the Gauss-Newton step from there.
  OT_INLINE float compare(const Pyramid& other, Point p, Point& step) const {
    const int side = kViewSide >> level;
    const Point at = corner({p.x + offset.x, p.y + offset.y}, level);
    const float fx = at.x - int(at.x), fy = at.y - int(at.y);
    const float* row = other.levels[level].data() + int(at.y) * side + int(at.x);
    const float base = row[side * kWindow / 2 + kWindow / 2];  // keeps the sums small
    const auto blended = [&](int i) __attribute__((always_inline)) {
      const Floats left = load(row + i * side);
      return left - base + fx * (load(row + i * side + 1) - left);
    };
    Floats above = blended(0), total = {}, square = {}, shared = {}, on_x = {}, on_y = {};
    for (int i = 0; i < kWindow; ++i) {
      const Floats below = blended(i + 1), v = above + fy * (below - above);
      total += v, square += v * v, shared += v * value[i], on_x += v * dx[i], on_y += v * dy[i];
      above = below;
    }
    const float seen = std::max(sum(square) - sum(total) * sum(total) / kArea, 0.f) + kNoise / 4;
    const float gain = std::sqrt((energy + kNoise / 4) / seen);
    const float bx = along_x - gain * sum(on_x), by = along_y - gain * sum(on_y);
    const float damping = kDamping * (xx + yy) + kNoise / 4, a = xx + damping, c = yy + damping;
    const float scale = 1 / (a * c - xy * xy);
    step = {clamp((c * bx - xy * by) * scale, -2, 2), clamp((a * by - xy * bx) * scale, -2, 2)};
    return sum(shared) / (seen * gain);
  }

  // Moves `p` to the best fit nearby, and returns the correlation there.
  OT_INLINE float align(const Pyramid& other, Point& p) const {
    float correlation = 0;
    for (int i = 0; i < kSteps; ++i) {
      Point step;
      correlation = compare(other, p, step);
      p = {p.x + step.x * (1 << level), p.y + step.y * (1 << level)};
      if (step.x * step.x + step.y * step.y < kSettled * kSettled * (1 + 8 * level)) break;
    }
    return correlation;
  }
};

}  // namespace

OT_KERNEL void Pyramid::build(const View& view) {
  grid = view.grid;
  levels[0] = view.brightness;
  for (int level = 1; level < kLevels; ++level) {
    const int side = kViewSide >> level;
    levels[level].resize(side * side);
    for (int y = 0; y < side; ++y) {  // the binomial kernel [1 3 3 1] along both axes
      const auto row = [&](int i) {
        return levels[level - 1].data() + std::clamp(2 * y + i, 0, 2 * side - 1) * 2 * side;
      };
      float line[kViewSide + 2];
      for (int x = 0; x < 2 * side; x += kLanes)
        store(line + 1 + x,
              load(row(-1) + x) + 3 * (load(row(0) + x) + load(row(1) + x)) + load(row(2) + x));
      line[0] = line[1], line[2 * side + 1] = line[2 * side];
      float* __restrict out = levels[level].data() + y * side;
      for (int x = 0; x < side; ++x)
        out[x] = (line[2 * x] + 3 * (line[2 * x + 1] + line[2 * x + 2]) + line[2 * x + 3]) / 64;
    }
  }
}

OT_KERNEL FlowField Flow::track(const View& view, const OrientedBox& target,
                                const OrientedBox& earlier, Point shift) {
  thread_local Pyramid now;
  now.build(view);
  const Affine to_image = Affine::of(target), to_before = Affine::of(before_.grid).inverse();
  const Affine to_now = Affine::of(now.grid).inverse() * to_image;
  const Affine with_target = to_before * Affine::of(earlier), to_earlier = with_target.inverse();
  const Affine with_background = to_before * Affine{1, 0, -shift.x, 0, 1, -shift.y} * to_image;
  const Affine to_grid = (to_before * Affine::of(grid_.value_or(earlier))).inverse();

  FlowField field;
  field.unit = {std::hypot(to_now.xx, to_now.yx), std::hypot(to_now.xy, to_now.yy)};
  for (int i = 0; i < kFlowPoints; ++i) {
    const Point own = flow_point(i), here = to_now(own);
    const Patch middle(now, 1, here);
    Point best = with_target(own), step;
    float correlation = middle.compare(before_, best, step);
    // A window is as likely to move with the background, or as its neighbour does.
    Point starts[2] = {with_background(own), with_background(own)};
    if (i % kFlowSide)
      starts[1] = with_target({field.source[i - 1].x + 1.f / kFlowInner, field.source[i - 1].y});
    for (const Point start : starts)
      if (correlation < 1 - 2 * kLoyalty)
        if (const float other = middle.compare(before_, start, step);
            other > correlation + kLoyalty)
          correlation = other, best = start;
    correlation = middle.align(before_, best);
    if (correlation < kGoodStart && middle.energy > kNoise) {
      Point far = with_target(own);
      Patch(now, 2, here).align(before_, far);
      if (middle.align(before_, far) > kGoodStart) best = far;
    }
    const Patch fine(now, 0, here);
    field.correlation[i] = fine.align(before_, best);
    field.source[i] = to_earlier(best), field.origin[i] = to_grid(best);
    field.texture[i] = fine.energy / (fine.energy + 4 * kNoise);
    const float trace = fine.xx + fine.yy + 1e-3f;
    field.tensor[i] = {fine.xx / trace, fine.xy / trace, fine.yy / trace};
  }
  std::swap(before_, now);
  grid_ = target;
  return field;
}

}  // namespace ot
