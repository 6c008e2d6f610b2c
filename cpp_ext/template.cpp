// How a template follows its target's appearance.
#include "comparison.hpp"

namespace ot {
namespace {

OT_KERNEL void learn_level(Template& pattern, Level level, const Window& window, const Warp& warp,
                           float rate, float anchor) {
  Points& points = pattern.points[level];
  const Warp local = warp.counted_from(window.left, window.top, window.unit);
  Comparison view;
  view.look(points, window, level, warp);
  const Lighting light = view.lighting(points, pattern.tolerance);
  float total = 1e-9f;
  for (int p = 0; p < points.count; p += kLanes) {
    Floats x, y, values[3], along_x[3], along_y[3];
    local.apply(load(&points.u[p]), load(&points.v[p]), x, y);
    window.bilinear(level, x, y, values, along_x, along_y);
    const Ints inside = window.contains(x, y);
    const Floats step = inside ? splat(rate) : splat(0);
    const Floats fit =
        0.5f + 0.5f * view.evidence(view.squared_error(points, light, p), pattern.tolerance);
    Floats steadiness = load(&points.steadiness[p]);
    steadiness += step * (fit - steadiness);
    if (rate >= 1) steadiness = inside ? splat(1) : splat(0.05f);
    store(&points.steadiness[p], steadiness);
    for (int c = 0; c < 3; ++c) {
      if (rate >= 1) store(&points.first[c][p], values[c]), store(&points.value[c][p], values[c]);
      const Floats old = load(&points.value[c][p]);
      const Floats goal = values[c] + anchor * (load(&points.first[c][p]) - values[c]);
      store(&points.value[c][p], old + step * (goal - old));
    }
    store(&points.weight[p], load(&points.prior[p]) * steadiness * steadiness);
    total += sum(load(&points.weight[p]));
  }
  for (float& weight : points.weight) weight /= total;
}

}  // namespace

void Template::learn(const Window& window, const Warp& warp, float rate, float anchor) {
  for (const Level level : {kFine, kCoarse}) learn_level(*this, level, window, warp, rate, anchor);
}

void Template::relight(float brightness, float gain) {
  const Points& fine = points[kFine];
  float mean = 0;
  for (const auto& values : fine.value)
    for (int p = 0; p < fine.count; ++p) mean += fine.weight[p] * values[p] / 3;
  const float bias = (brightness - gain) * mean;
  for (Points& level : points)
    for (int c = 0; c < 3; ++c)
      for (auto* values : {&level.value[c], &level.first[c]})
        for (float& value : *values) value = gain * value + bias;
}

float Template::contrast() const {
  const Points& coarse = points[kCoarse];
  float variance = 0;
  for (const auto& values : coarse.value) {
    float mean = 0, square = 0;
    for (int p = 0; p < coarse.count; ++p)
      mean += coarse.weight[p] * values[p], square += coarse.weight[p] * values[p] * values[p];
    variance += (square - mean * mean) / 3;
  }
  return std::max(variance, 0.f);
}

}  // namespace ot
