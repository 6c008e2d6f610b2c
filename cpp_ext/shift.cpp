#include "shift.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "simd.hpp"

namespace ot {
namespace {

// Differences above this many grey levels are something else moving.
constexpr float kOutlier = 12;

struct Pair {
  const float *before, *after;
  int columns, rows;
  float brightening;

  float mismatch(int dx, int dy) const {
    Floats total = {};
    int count = 0;
    for (int y = std::max(-dy, 0); y < rows - std::max(dy, 0); ++y)
      for (int x = std::max(-dx, 0); x + kLanes <= columns - std::max(dx, 0); x += kLanes) {
        const Floats d = load(after + (y + dy) * columns + x + dx) - load(before + y * columns + x);
        total += min(abs(d - brightening), splat(kOutlier));
        count += kLanes;
      }
    return count ? sum(total) / count : kOutlier;
  }

  void search(int reach, int& dx, int& dy) const {
    const int x0 = dx, y0 = dy;
    float best = 2 * kOutlier;
    for (int y = y0 - reach; y <= y0 + reach; ++y)
      for (int x = x0 - reach; x <= x0 + reach; ++x) {
        // A featureless picture has not moved.
        const float cost = mismatch(x, y) + 0.02f * (std::abs(x) + std::abs(y));
        if (cost < best) best = cost, dx = x, dy = y;
      }
  }
};

std::vector<float> halved(const float* image, int columns, int rows) {
  std::vector<float> half;
  half.reserve(columns / 2 * (rows / 2));
  for (int y = 0; y + 1 < rows; y += 2)
    for (const float *p = image + y * columns, *end = p + columns - 1; p < end; p += 2)
      half.push_back((p[0] + p[1] + p[columns] + p[columns + 1]) / 4);
  return half;
}

// The tip of the V through three costs.
float tip(float left, float middle, float right) {
  return clamp((left - right) / (2 * (std::max(left, right) - middle) + 1e-3f), -0.5f, 0.5f);
}

}  // namespace

OT_KERNEL Shift dominant_shift(const float* before, const float* after, int columns, int rows) {
  const auto a = halved(before, columns, rows), b = halved(after, columns, rows);
  float brightening = 0;
  for (size_t i = 0; i < a.size(); ++i) brightening += (b[i] - a[i]) / a.size();
  int dx = 0, dy = 0;
  Pair{a.data(), b.data(), columns / 2, rows / 2, brightening}.search(columns / 10, dx, dy);
  const Pair pair = {before, after, columns, rows, brightening};
  dx *= 2, dy *= 2;
  pair.search(1, dx, dy);
  const float here = pair.mismatch(dx, dy);
  return {dx + tip(pair.mismatch(dx - 1, dy), here, pair.mismatch(dx + 1, dy)),
          dy + tip(pair.mismatch(dx, dy - 1), here, pair.mismatch(dx, dy + 1))};
}

}  // namespace ot
