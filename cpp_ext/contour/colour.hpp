// Foreground and background colour histograms over brightness and two chromaticities.
#pragma once

#include "lines.hpp"

namespace ot {

constexpr int kBins = 16, kHistogramSize = kBins * kBins * kBins;

struct ColourModel {
  const float* histograms;  // [2, kHistogramSize]: foreground, then background
  float gain;               // applied to pixels first, to undo a change of exposure
};

// log_ratio [lines, samples] of foreground to background.
void colour_ratio(const ColourModel& model, const Profiles& profiles, float* log_ratio);

// Moves both histograms towards the samples on either side of each line's centre, leaving
// `margin` samples out on each side. `rate` is for lines whose weights are all one.
void learn_colours(const Profiles& profiles, const double* weights, int margin, float gain,
                   float rate, float* histograms);

// score [count]: the weighted log ratio over `points` [size, 3] (x, y, weight), moved by each
// of `shifts` [count, 2]. Points off the image count for nothing.
void score_shifts(const ColourModel& model, const Image& image, const double* points, int size,
                  const double* shifts, int count, double* score);

}  // namespace ot
