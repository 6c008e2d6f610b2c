#include "segmentation.hpp"

#include <algorithm>
#include <cmath>

namespace ot {
namespace {

constexpr float kEven = 0.5f, kSure = 0.8f;  // chances that a colour is the target's
// Distances from the centre, at which the box's edge is 1.
constexpr float kWhole = 1.2f, kReach = 1.6f;  // the moments' window fades between these
constexpr float kRingStart = 1.3f, kRingEnd = 2;

}  // namespace

OT_KERNEL Segment segment(const View& view, const Placement& target) {
  Floats mass = {}, on_x = {}, on_y = {}, on_xx = {}, on_yy = {};
  Floats fill = {}, inside = {}, clutter = {}, ring = {};
  for (int row = 0; row < kViewCells; ++row) {
    const Floats y = splat((row - (kViewCells - 1) / 2.f - target.y) / target.height);
    if (std::abs(y[0]) > kRingEnd / 2) continue;
    for (int i = 0; i < kViewCells; i += kLanes) {
      const Floats x = (iota() + (i - (kViewCells - 1) / 2.f - target.x)) / target.width;
      const Floats radius = 2 * sqrt(sqrt(x * x * x * x + y * y * y * y));  // a rounded box
      const Floats clear = load(&view.clear[row * kViewCells + i]);
      const Floats colour = (load(&view.chance[row * kViewCells + i]) - kEven) / (kSure - kEven);
      const Floats foreground = clamp(colour, 0, 1) * clear;
      const Floats w = foreground * clamp((kReach - radius) / (kReach - kWhole), 0, 1);
      mass += w, on_x += w * x, on_y += w * y, on_xx += w * x * x, on_yy += w * y * y;
      const Ints in_box = radius < 1, in_ring = (radius > kRingStart) & (radius < kRingEnd);
      fill += in_box ? foreground : splat(0), inside += in_box ? clear : splat(0);
      clutter += in_ring ? foreground : splat(0), ring += in_ring ? clear : splat(0);
    }
  }
  const float total = sum(mass) + 1e-3f, x = sum(on_x) / total, y = sum(on_y) / total;
  // A cell has a spread of its own, so that even one gives a size.
  const auto spread = [&](Floats squares, float mean, float cells) {
    return std::sqrt(std::max(sum(squares) / total - mean * mean, 0.f) + 1 / (12 * cells * cells));
  };
  return {x,
          y,
          spread(on_xx, x, target.width),
          spread(on_yy, y, target.height),
          sum(fill) / (sum(inside) + 1e-3f),
          sum(clutter) / (sum(ring) + 1e-3f)};
}

}  // namespace ot
