#include "colour.hpp"

#include <algorithm>
#include <vector>

namespace ot {
namespace {

// Mass spread evenly over each histogram. The background has more, since new colours keep
// appearing there: a colour that neither has seen speaks against the target.
constexpr float kNovelForeground = 0.1f / kHistogramSize, kNovelBackground = 0.4f / kHistogramSize;
constexpr float kMaxLogRatio = 2.5f;

// Shading moves a colour along the first axis only.
OT_INLINE void coordinates(const Floats* pixel, int channels, float gain, Floats* bin) {
  const Floats b = pixel[0] * gain, g = pixel[channels / 2] * gain, r = pixel[channels - 1] * gain;
  const Floats total = b + g + r, unit = 14 / (total + 90);
  bin[0] = (sqrt(total + 90) - 9.4868f) * ((kBins - 1) / 19.754f);
  bin[1] = 7 + (r - g) * unit;
  bin[2] = 7 + (0.5f * (r + g) - b) * unit;
  for (int axis = 0; axis < 3; ++axis) bin[axis] = clamp(bin[axis], 0, kBins - 1.001f);
}

OT_INLINE Ints flat(Ints a, Ints b, Ints c) { return (a * kBins + b) * kBins + c; }

OT_INLINE Floats log_ratio_of(const ColourModel& model, const Floats* pixel, int channels) {
  Floats bin[3], foreground, background;
  coordinates(pixel, channels, model.gain, bin);
  const Ints at = flat(truncate(bin[0] + 0.5f), truncate(bin[1] + 0.5f), truncate(bin[2] + 0.5f));
  for (int i = 0; i < kLanes; ++i) {
    foreground[i] = model.histograms[at[i]];
    background[i] = model.histograms[kHistogramSize + at[i]];
  }
  return clamp(log((foreground + kNovelForeground) / (background + kNovelBackground)),
               -kMaxLogRatio, kMaxLogRatio);
}

OT_INLINE void load_pixels(const Profiles& profiles, int m, int s, Floats* pixel) {
  for (int c = 0; c < profiles.channels; ++c)
    pixel[c] = load(profiles.line(m) + c * profiles.samples + s, profiles.samples - s);
}

// Shares the weight among the eight bins around a colour.
OT_INLINE void deposit(float* corner, float fa, float fb, float fc, float weight) {
  for (int a = 0; a < 2; ++a)
    for (int b = 0; b < 2; ++b) {
      const float share = weight * (a ? fa : 1 - fa) * (b ? fb : 1 - fb);
      float* pair = corner + (a * kBins + b) * kBins;
      pair[0] += share * (1 - fc);
      pair[1] += share * fc;
    }
}

}  // namespace

OT_KERNEL void colour_ratio(const ColourModel& model, const Profiles& profiles, float* log_ratio) {
  for (int m = 0; m < profiles.lines; ++m, log_ratio += profiles.samples)
    for (int s = 0; s < profiles.samples; s += kLanes) {
      Floats pixel[3] = {};
      load_pixels(profiles, m, s, pixel);
      store(log_ratio + s, log_ratio_of(model, pixel, profiles.channels), profiles.samples - s);
    }
}

OT_KERNEL void learn_colours(const Profiles& profiles, const double* weights, int margin,
                             float gain, float rate, float* histograms) {
  const int half = profiles.samples / 2, used = half - margin;
  double total = 0;
  for (int m = 0; m < profiles.lines; ++m) total += weights[m];
  const float keep = 1 - rate * total / profiles.lines;
  for (int i = 0; i < 2 * kHistogramSize; i += kLanes) {
    const Floats kept = load(histograms + i) * keep;
    store(histograms + i, kept > 1e-12f ? kept : splat(0));  // subnormals are slow
  }
  for (int m = 0; m < profiles.lines; ++m) {
    if (weights[m] == 0) continue;
    const float weight = rate * weights[m] / (profiles.lines * used);
    for (int s = 0; s < profiles.samples; s += kLanes) {
      Floats pixel[3] = {}, bin[3];
      load_pixels(profiles, m, s, pixel);
      coordinates(pixel, profiles.channels, gain, bin);
      const Ints at = flat(truncate(bin[0]), truncate(bin[1]), truncate(bin[2]));
      for (Floats& axis : bin) axis -= to_floats(truncate(axis));
      for (int i = 0; i < std::min(kLanes, profiles.samples - s); ++i) {
        const bool outside = s + i >= profiles.samples - used;
        if (outside || s + i < used)
          deposit(histograms + outside * kHistogramSize + at[i], bin[0][i], bin[1][i], bin[2][i],
                  weight);
      }
    }
  }
}

OT_KERNEL void score_shifts(const ColourModel& model, const Image& image, const double* points,
                            int size, const double* shifts, int count, double* score) {
  const int width = padded(size);
  std::vector<float> table(3 * width, 0.f);
  for (int p = 0; p < size; ++p)
    for (int field = 0; field < 3; ++field) table[field * width + p] = points[3 * p + field];
  for (int n = 0; n < count; ++n) {
    Floats total = {};
    for (int p = 0; p < width; p += kLanes) {
      const Floats x = load(&table[p]) + float(shifts[2 * n]);
      const Floats y = load(&table[width + p]) + float(shifts[2 * n + 1]);
      Floats pixel[3] = {};
      sample(image, x, y, pixel);
      const Floats term = load(&table[2 * width + p]) * log_ratio_of(model, pixel, image.channels);
      total += on_image(image, x, y) ? term : splat(0);
    }
    score[n] = sum(total);
  }
}

}  // namespace ot
