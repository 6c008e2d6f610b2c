// Optical flow on and around a target, from one frame's view to the next.
//
// Pyramidal Lucas-Kanade on 8x8 windows, each with a gain and a bias of its own. The views are
// already cut at the target's size and angle, so the cost is the same for every target.
#pragma once

#include <array>
#include <optional>

#include "features.hpp"

namespace ot {

// The points lie on a square grid, whose middle `kFlowInner` a side cover the target.
constexpr int kFlowSide = 12, kFlowInner = 8, kFlowPoints = kFlowSide * kFlowSide;
using PointMap = std::array<float, kFlowPoints>;

struct Point {
  float x, y;
};

// A rectangle in the image, turned about its centre. On its own axes it spans -0.5 to 0.5.
struct OrientedBox {
  float x, y, width, height, angle;
};

// On the target's axes.
constexpr Point flow_point(int i) {
  constexpr float kMiddle = (kFlowSide - 1) / 2.f;
  return {(i % kFlowSide - kMiddle) / kFlowInner, (i / kFlowSide - kMiddle) / kFlowInner};
}

struct FlowField {
  std::array<Point, kFlowPoints> source;  // where each point was, on the earlier target's axes
  // The same, on the last frame's grid of points, which was laid before that frame's box was known.
  std::array<Point, kFlowPoints> origin;
  PointMap correlation;  // of its two windows, from -1 to 1
  PointMap texture;      // from 0 on a plain surface to 1
  // The structure tensor xx, xy, yy with a trace of one: an edge shows motion only across itself.
  std::array<std::array<float, 3>, kFlowPoints> tensor;
  Point unit;  // view pixels in the target's width and height
};

struct Pyramid {
  static constexpr int kLevels = 3;
  void build(const View& view);

  Grid grid = {0, 0, 1, 1, 0, kViewSide, kViewSide};
  std::array<std::vector<float>, kLevels> levels;
};

class Flow {
 public:
  explicit Flow(const View& view) { before_.build(view); }

  // Follows the points on `target` in this view back to the last one, where the target was at
  // `earlier`. The background has moved by about `shift` pixels since.
  FlowField track(const View& view, const OrientedBox& target, const OrientedBox& earlier,
                  Point shift);

 private:
  Pyramid before_;
  std::optional<OrientedBox> grid_;  // the box that the last frame's points were laid on
};

}  // namespace ot
