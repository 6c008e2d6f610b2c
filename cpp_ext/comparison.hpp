// The inner loops that every use of the matcher shares.
#pragma once

#include <algorithm>

#include "matcher.hpp"

namespace ot {

// Which of a template's points another layer hides.
class Cover {
 public:
  OT_INLINE Cover(const Layer& front, const Warp& behind) : pattern_(front.pattern) {
    const float cell = 2 * pattern_->extent / pattern_->mask_side;
    to_mask_ = front.warp.from(behind).counted_from(-pattern_->extent, -pattern_->extent, cell);
  }

  OT_INLINE Ints hides(Floats u, Floats v) const {
    Floats x, y;
    to_mask_.apply(u, v, x, y);
    const int side = pattern_->mask_side;
    const Ints at = truncate(clamp(y, 0, side - 1)) * side + truncate(clamp(x, 0, side - 1));
    return gather(pattern_->mask.data(), at);
  }

 private:
  const Template* pattern_;
  Warp to_mask_;
};

// False only where the two cannot touch.
OT_INLINE bool may_overlap(const Layer& a, const Layer& b) {
  const auto reach = [](const Layer& layer, int axis) {
    const Warp centred = layer.warp.counted_from(layer.warp.h[2], layer.warp.h[5], 1);
    const float* h = centred.h;
    return layer.pattern->extent * (std::abs(h[3 * axis]) + std::abs(h[3 * axis + 1]));
  };
  const auto flat = [](const Layer& layer) { return layer.warp.h[6] == 0 && layer.warp.h[7] == 0; };
  const float slack = flat(a) && flat(b) ? 1 : 2;
  return std::abs(a.warp.h[2] - b.warp.h[2]) < slack * (reach(a, 0) + reach(b, 0)) &&
         std::abs(a.warp.h[5] - b.warp.h[5]) < slack * (reach(a, 1) + reach(b, 1));
}

// A template's points, looked up in a window.
struct Comparison {
  float seen[3][kMaxPoints], weight[kMaxPoints];  // weight is zero where a point does not count

  OT_INLINE void look(const Points& points, const Window& window, Level level, const Warp& warp) {
    const Warp local = warp.counted_from(window.left, window.top, window.unit);
    for (int p = 0; p < points.count; p += kLanes) {
      Floats x, y, values[3], along_x[3], along_y[3];
      local.apply(load(&points.u[p]), load(&points.v[p]), x, y);
      if (level == kCoarse)
        window.nearest(level, x, y, values);
      else
        window.bilinear(level, x, y, values, along_x, along_y);
      for (int c = 0; c < 3; ++c) store(&seen[c][p], values[c]);
      store(&weight[p], window.contains(x, y) ? load(&points.weight[p]) : splat(0));
    }
  }

  OT_INLINE void hide(const Template& pattern, Level level, const Warp& warp,
                      const std::vector<Layer>& front) {
    const Points& points = pattern.points[level];
    for (const Layer& layer : front) {
      if (!may_overlap(layer, {&pattern, warp})) continue;
      const Cover cover(layer, warp);
      for (int p = 0; p < points.count; p += kLanes) {
        const Ints hidden = cover.hides(load(&points.u[p]), load(&points.v[p]));
        store(&weight[p], hidden ? splat(0) : load(&weight[p]));
      }
    }
  }

  // Channels share one gain and one bias, so a change of colour still counts as an error.
  // Points far from what `guess` expects have less say, since most are outliers.
  OT_INLINE Lighting lighting(const Points& points, float tolerance,
                              const Lighting& guess = kSameLight) const {
    Floats visible = {}, total = {}, t = {}, i = {}, tt = {}, ti = {};
    for (int p = 0; p < points.count; p += kLanes) {
      const Floats near = 2 * tolerance / (2 * tolerance + squared_error(points, guess, p));
      const Floats w = load(&weight[p]) * near * near;
      visible += load(&weight[p]), total += w;
      for (int c = 0; c < 3; ++c) {
        const Floats expected = load(&points.value[c][p]), found = load(&seen[c][p]);
        const Floats weighted = w * expected;
        t += weighted, i += w * found, tt += weighted * expected, ti += weighted * found;
      }
    }
    // A sliver of a template could be bent to fit anything, so it gets less freedom.
    const float unit = 1 / (3 * sum(total) + 1e-12f), freedom = std::min(2 * sum(visible), 1.f);
    const float mean_t = sum(t) * unit, mean_i = sum(i) * unit;
    const float variance = sum(tt) * unit - mean_t * mean_t;
    const float covariance = sum(ti) * unit - mean_t * mean_i;
    constexpr float kStiffness = 200, kCost = 0.02f;
    const float fitted =
        (covariance + kStiffness * (mean_i + 10) / (mean_t + 10)) / (variance + kStiffness);
    const float gain = 1 + freedom * (clamp(fitted, 0.5f, 2) - 1),
                change = freedom * (mean_i - mean_t);
    return {gain, mean_t + change - gain * mean_t,
            kCost * (change * change + 4 * (gain - 1) * (gain - 1) * std::abs(variance)),
            (mean_i + 1) / (mean_t + 1)};
  }

  // In the template's own contrast, or dimming it would hide every error.
  OT_INLINE Floats squared_error(const Points& points, const Lighting& light, int p) const {
    Floats square = {};
    for (int c = 0; c < 3; ++c) {
      const Floats error = load(&seen[c][p]) - light.gain * load(&points.value[c][p]) - light.bias;
      square += error * error;
    }
    return square * (1 / (3 * light.gain * light.gain)) + light.cost;
  }

  static OT_INLINE Floats evidence(Floats square, float tolerance) {
    return (tolerance - square) / (tolerance + square);
  }

  OT_INLINE Score score(const Points& points, float tolerance,
                        const Lighting& guess = kSameLight) const {
    const Lighting light = lighting(points, tolerance, guess);
    Floats total = {}, visible = {};
    for (int p = 0; p < points.count; p += kLanes) {
      visible += load(&weight[p]);
      total += load(&weight[p]) * evidence(squared_error(points, light, p), tolerance);
    }
    return {sum(total), sum(visible)};
  }
};

}  // namespace ot
