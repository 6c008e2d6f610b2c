#include "colour_odds.hpp"

#include <algorithm>
#include <cmath>

namespace ot {

constexpr int kSide = 2 * kViewCells;

namespace {

// Shares each bin's count with its two neighbours along one axis of sixteen.
template <int Stride>
OT_INLINE void blur(const float* from, float share, float* to) {
  for (int row = 0; row < kColourBins; row += 16 * Stride, from += 16 * Stride, to += 16 * Stride) {
    const auto mix = [&](int i, int before, int after) {
      to[i] = from[i] + share * (from[i - before] + from[i + after] - 2 * from[i]);
    };
    for (int i = 0; i < Stride; ++i) mix(i, 0, Stride), mix(15 * Stride + i, Stride, 0);
    for (int i = Stride; i < 15 * Stride; ++i) mix(i, Stride, Stride);
  }
}

}  // namespace

ColourOdds::ColourOdds(float width, float height) {
  for (int kind = 0; kind < 2; ++kind) {
    histograms_[kind].resize(kColourBins);
    float total = 1e-9f;
    for (int i = 0; i < kSide * kSide; ++i) {
      const float x = std::abs(i % kSide + 0.5f - kViewCells) / width;
      const float y = std::abs(i / kSide + 0.5f - kViewCells) / height, square = x * x + y * y;
      const float inside = std::max(1 - 0.8f * square, 0.f);
      regions_[kind].push_back(kind ? (std::max(x, y) > 1.1f) * std::exp(-square / 16) : inside);
      total += regions_[kind].back();
    }
    for (float& weight : regions_[kind]) weight /= total;
  }
}

OT_KERNEL void ColourOdds::learn(const View& view, float share) {
  for (int kind = 0; kind < 2; ++kind) {
    float seen[kColourBins] = {}, total = 0;
    for (int i = 0; i < kSide * kSide; ++i) {
      if (regions_[kind][i] == 0) continue;
      const float weight =
          regions_[kind][i] * view.clear[i / kSide / 2 * kViewCells + i % kSide / 2];
      seen[view.bins[i]] += weight, total += weight;
    }
    for (int bin = 0; bin < kColourBins; ++bin)  // the tiny term keeps empty bins from denormals
      histograms_[kind][bin] += share * (seen[bin] - total * histograms_[kind][bin]) + 1e-12f;
  }
  // Unblurred, a plain target would lose its colour whenever the light moved it to the next bin.
  float own[kColourBins], other[kColourBins], spare[kColourBins];
  for (int kind = 0; kind < 2; ++kind) {
    float* blurred = kind ? other : own;
    blur<256>(histograms_[kind].data(), 0.2f, blurred);
    blur<16>(blurred, 0.1f, spare), blur<1>(spare, 0.1f, blurred);
  }
  // A colour never seen is likelier the world's than the target's.
  for (int bin = 0; bin < kColourBins; ++bin)
    odds[bin] = (own[bin] + 2e-4f) / (own[bin] + other[bin] + 6e-4f);
}

}  // namespace ot
