#include "silhouette.hpp"

#include <algorithm>
#include <cmath>

#include "simd.hpp"

namespace ot {

OT_KERNEL void match_silhouette(const float* mean, const float* weight, const float* patch,
                                const float* gain, const float* neutral, int columns, int rows,
                                float sigma, float* scores) {
  const float spread = 3 * sigma * sigma;
  for (int top = 0; top + kSilhouetteRows <= rows; ++top)
    for (int left = 0; left + kSilhouetteColumns <= columns; ++left) {
      Floats total = {};
      for (int row = 0; row < kSilhouetteRows; ++row)
        for (int column = 0; column < kSilhouetteColumns; column += kLanes) {
          const int own = row * kSilhouetteColumns + column;
          const int at = (top + row) * columns + left + column;
          Floats squares = splat(spread);
          for (int c = 0; c < 3; ++c) {
            const Floats d =
                load(patch + c * rows * columns + at) - load(mean + c * kSilhouetteCells + own);
            squares += d * d;
          }
          total += load(weight + own) * load(gain + at) * (spread / squares - load(neutral + at));
        }
      *scores++ = sum(total);
    }
}

void band_histograms(const float* patch, const float* weight, float* histograms) {
  std::fill_n(histograms, kBands * kBandBins, 0.f);
  for (int cell = 0; cell < kSilhouetteCells; ++cell) {
    const float b = patch[cell], g = patch[kSilhouetteCells + cell];
    const float r = patch[2 * kSilhouetteCells + cell], light = (b + g + r) / 3;
    // Clothes are often dark and dull, so the bins are finest there.
    const float place[3] = {
        clamp(std::sqrt(light / 255) * (kShades + 1) - 1.5f, 0, kShades - 1.001f),
        clamp((r - g) / (light + 60) * 9 + 2, 0, kHues - 1.001f),
        clamp(((r + g) / 2 - b) / (light + 60) * 9 + 2, 0, kHues - 1.001f)};
    const int low[3] = {int(place[0]), int(place[1]), int(place[2])};
    float* bins = histograms + cell * kBands / kSilhouetteCells * kBandBins +
                  (low[0] * kHues + low[1]) * kHues + low[2];
    const auto share = [&](int axis, int side) {
      return side ? place[axis] - low[axis] : 1 - (place[axis] - low[axis]);
    };
    for (int i = 0; i < 2; ++i)
      for (int j = 0; j < 2; ++j)
        for (int k = 0; k < 2; ++k)
          bins[(i * kHues + j) * kHues + k] +=
              weight[cell] * share(0, i) * share(1, j) * share(2, k);
  }
}

}  // namespace ot
