#include "form.hpp"

#include <algorithm>
#include <cmath>

namespace ot {
namespace {

constexpr int kSide = kPartCells * kCellSide;
constexpr float kMargin = 1.1f;       // takes in the target's own edge
constexpr float kAnchor = 0.55f;      // the first look's share in the fit
constexpr float kToll = 0.08f;        // the share of the misfit that a first step must gain
constexpr float kGrowthToll = 0.35f;  // log misfit, for a unit of log size

OT_INLINE void cut(const View& view, const Placement& target, float wider, float taller,
                   float angle, float* patch) {
  // The view's pixels are not square, so a turn in the image is a turn and a shear here.
  const float stretch = view.grid.width / view.grid.height, c = std::cos(angle),
              s = std::sin(angle);
  const float across = wider * target.width / kPartCells,
              down = taller * target.height / kPartCells;
  const float x0 = (kViewSide - 1) / 2.f + kCellSide * target.x;
  const float y0 = (kViewSide - 1) / 2.f + kCellSide * target.y;
  for (int row = 0; row < kSide; ++row) {
    float fx[kSide], fy[kSide], corner[4][kSide];
    int32_t at[kSide];
    const float v = (row - (kSide - 1) / 2.f) * down;
    for (int i = 0; i < kSide; i += kLanes) {
      const Floats u = (iota() + (i - (kSide - 1) / 2.f)) * across;
      const Floats x = clamp(c * u + (x0 - s * v / stretch), 0, kViewSide - 1.001f);
      const Floats y = clamp(s * stretch * u + (y0 + c * v), 0, kViewSide - 1.001f);
      store(fx + i, x - to_floats(truncate(x))), store(fy + i, y - to_floats(truncate(y)));
      *reinterpret_cast<Ints*>(at + i) = truncate(y) * kViewSide + truncate(x);
    }
    for (int i = 0; i < kSide; ++i)
      for (int k = 0; k < 4; ++k) corner[k][i] = view.brightness[at[i] + k / 2 * kViewSide + k % 2];
    for (int i = 0; i < kSide; ++i) {
      const float upper = corner[0][i] + fx[i] * (corner[1][i] - corner[0][i]);
      const float lower = corner[2][i] + fx[i] * (corner[3][i] - corner[2][i]);
      patch[row * kSide + i] = upper + fy[i] * (lower - upper);
    }
  }
}

OT_KERNEL void describe(const View& view, const Placement& target, const Change& change,
                        Cell* cells) {
  float patch[kSide * kSide];
  cut(view, target, kMargin * std::exp(change[0]), kMargin * std::exp(change[1]), change[2], patch);
  gradient_features(patch, kSide, cells);
}

OT_KERNEL float correlation(const Cell* x, const Cell* y, const float* weight) {
  Floats sum_x = {}, sum_y = {}, xx = {}, xy = {}, yy = {};
  float total = 1e-6f;
  for (int i = 0; i < kPartCount; ++i) {
    const float w = weight[i];
    total += w, sum_x += w * x[i].a, sum_y += w * y[i].a;
    xx += w * (x[i].a * x[i].a + x[i].b * x[i].b), yy += w * (y[i].a * y[i].a + y[i].b * y[i].b);
    xy += w * (x[i].a * y[i].a + x[i].b * y[i].b);
  }
  const float a = sum(sum_x), b = sum(sum_y), count = total * kLanes;
  const float spread = (sum(xx) - a * a / count) * (sum(yy) - b * b / count);
  return (sum(xy) - a * b / count) / std::sqrt(std::max(spread, 0.f) + 1e-3f);
}

}  // namespace

Form::Form(const View& view, const Placement& target) {
  describe(view, target, {}, first_.data());
  template_ = first_;
}

Change Form::fit(const View& view, const Placement& target, const PartMap& shown,
                 const Change& start, const std::vector<Change>& steps) const {
  float weight[kPartCount];
  for (int i = 0; i < kPartCount; ++i) weight[i] = kPartCount * part_weights()[i] * shown[i];
  const auto along = [](Change from, const Change& step, float count) {
    for (int k = 0; k < 3; ++k) from[k] += count * step[k];
    return from;
  };
  const auto score = [&](const Change& change) {
    Cell cells[kPartCount];
    describe(view, target, change, cells);
    // The first look keeps small errors from adding up, for as long as it still fits.
    const float first = std::max(correlation(cells, first_.data(), weight), 0.f);
    const float fit =
        (1 - kAnchor) * correlation(cells, template_.data(), weight) + kAnchor * first;
    // Every misfit looks smaller in a larger box, which would make the box grow.
    return 1 - (1 - fit) * std::exp(kGrowthToll * (change[0] + change[1]) / 2);
  };
  Change rung = start, between = {};
  float here = score(rung);
  // The worse the template fits, the less a better fit nearby proves.
  const float toll = kToll * std::max(1 - here, 0.f);
  for (const Change& step : steps) {
    const auto paid = [&](int at) { return score(along(rung, step, at)) - toll * at * at; };
    float low = paid(-1), high = paid(1);
    int at = 0;
    while (std::max(low, high) > here && std::abs(at) < 3) {
      if (high > low)
        low = here, here = high, high = paid(++at + 1);
      else
        high = here, here = low, low = paid(--at - 1);
    }
    const float bend = 2 * here - low - high;
    if (bend > 1e-6f) between = along(between, step, clamp((high - low) / (2 * bend), -0.5f, 0.5f));
    rung = along(rung, step, at);
    here += toll * at * at;
  }
  return along(rung, between, 1);
}

void Form::learn(const View& view, const Placement& target, const PartMap& shown, float rate) {
  Cell cells[kPartCount];
  describe(view, target, {}, cells);
  for (int i = 0; i < kPartCount; ++i) {
    template_[i].a += rate * shown[i] * (cells[i].a + 1e-9f - template_[i].a);  // never denormal
    template_[i].b += rate * shown[i] * (cells[i].b + 1e-9f - template_[i].b);
  }
}

}  // namespace ot
