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

  // Over the block in this column and row of `blocks` a side.
  float mismatch(int dx, int dy, int blocks = 1, int across = 0, int down = 0) const {
    const int left = std::max(-dx, columns * across / blocks);
    const int right = std::min(columns - dx, columns * (across + 1) / blocks);
    const int bottom = std::min(rows - dy, rows * (down + 1) / blocks);
    Floats total = {};
    int count = 0;
    for (int y = std::max(-dy, rows * down / blocks); y < bottom; ++y)
      for (int x = left; x + kLanes <= right; x += kLanes) {
        const Floats d = load(after + (y + dy) * columns + x + dx) - load(before + y * columns + x);
        total += min(abs(d - brightening), splat(kOutlier));
        count += kLanes;
      }
    return count ? sum(total) / count : kOutlier;
  }

  // Before a plain wall, the only thing that moves would win; it is in few of the blocks.
  bool widely_prefers(int dx, int dy, int rival_x, int rival_y) const {
    int votes = 0;
    for (int i = 0; i < 16; ++i)
      votes +=
          mismatch(dx, dy, 4, i % 4, i / 4) + 0.3f < mismatch(rival_x, rival_y, 4, i % 4, i / 4);
    return votes >= 7;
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
  const float x = tip(pair.mismatch(dx - 1, dy), here, pair.mismatch(dx + 1, dy));
  const float y = tip(pair.mismatch(dx, dy - 1), here, pair.mismatch(dx, dy + 1));
  if (std::abs(dx) > 1 || std::abs(dy) > 1)
    return pair.widely_prefers(dx, dy, 0, 0) ? Shift{dx + x, dy + y} : Shift{0, 0};
  // A small shift is told from its opposite.
  const float most = std::max(std::abs(dx + x), std::abs(dy + y)) + 1e-6f;
  const int ux = std::lround(clamp((dx + x) / most, -1, 1));
  const int uy = std::lround(clamp((dy + y) / most, -1, 1));
  return pair.widely_prefers(ux, uy, -ux, -uy) ? Shift{dx + x, dy + y} : Shift{0, 0};
}

}  // namespace ot
