// The elementary tracker's appearance model: a mean image M and a foreground probability W.
#pragma once

namespace ot {

constexpr int kSilhouetteColumns = 16, kSilhouetteRows = 32;
constexpr int kSilhouetteCells = kSilhouetteColumns * kSilhouetteRows;
constexpr int kBands = 4, kShades = 8, kHues = 5, kBandBins = kShades * kHues * kHues;

// For each placement of the model in a (3, rows, columns) patch, the sum of W * gain * (match -
// neutral), where match = 1 / (1 + mean squared difference / sigma^2). `gain` and `neutral` are
// maps over the patch.
void match_silhouette(const float* mean, const float* weight, const float* patch, const float* gain,
                      const float* neutral, int columns, int rows, float sigma, float* scores);

// Weighted colour histograms of horizontal bands of a model-sized patch: (kBands, kBandBins).
void band_histograms(const float* patch, const float* weight, float* histograms);

}  // namespace ot
