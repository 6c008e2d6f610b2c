// Kernels of the contour's hidden Markov model. Arrays are row-major, with shapes in brackets.
//
// A line is (x, y, nx, ny): a point and the outward unit normal. It is sampled at S points
// centred on (x, y), so its K = S - 1 states are the gaps between neighbouring samples.
#pragma once

#include <cstdint>

#include "../image.hpp"

namespace ot {

struct Profiles {
  const float* values;  // [lines, channels, samples]
  int lines, channels, samples;
  const float* line(int m) const { return values + std::ptrdiff_t(m) * channels * samples; }
};

// profiles [count, channels, samples], `step` pixels apart, each the mean of two points
// `spread` pixels to either side of the line.
void sample_lines(const Image& image, const double* lines, int count, int samples, float step,
                  float spread, float* profiles);

// log_ratio [lines, K]: the likelihood of the line's edges if the contour is at that state,
// against clutter alone. position [lines, K]: the state, moved onto an edge next to it.
void edge_likelihood(const Profiles& profiles, float threshold, float sigma, float miss,
                     float* log_ratio, float* position);

// transition [lines, K, K] = -((i - j)^2 / sigma^2 + weight * (E^F + E^B)). Two pixels cost
// their distance over `scale`, at most 2; an unmatched one costs `gap`, and `border_gap` at
// the end of a line. Rows start `width` numbers apart.
void transitions(const Profiles& profiles, float sigma, float weight, float scale, float gap,
                 float border_gap, int width, float* transition);

}  // namespace ot
