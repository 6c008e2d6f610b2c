// Kernels of the contour model. Arrays are dense and row-major, with shapes in brackets.
//
// A line is (x, y, nx, ny): a point and the outward unit normal. It is sampled at S points
// centred on (x, y), so its K = S - 1 states are the gaps between neighbouring samples.
// An affine warp is a row-major 2x3 matrix.
#pragma once

#include <cstdint>

#include "image.hpp"

namespace ot {

struct Profiles {
  const float* values;  // [lines, channels, samples]
  int lines, channels, samples;
  const float* line(int m) const { return values + std::ptrdiff_t(m) * channels * samples; }
};

// A closed chain: transition m leads from line m to line m + 1, and the last back to the first.
struct Chain {
  const float* emission;    // [lines, states], logs
  const float* transition;  // [lines, states, states], logs
  int lines, states;
};

// anchors [count, 4] are points and tangents of the unwarped outline. jacobian [count, 6] is
// the motion along each normal for a change of the warp.
void place_lines(const double* affine, const double* anchors, int count, double* lines,
                 double* jacobian);

// offsets [warps, count]: where each warped outline cuts each line. With no vertices the outline
// is the unit circle. A line that misses gives its point nearest the outline's origin.
void cut_lines(const double* affines, int warps, const double* lines, int count,
               const double* polygon, int vertices, double* offsets);

// distance [count]: how far each point lies inside the polygon; negative outside.
void depth_in_polygon(const double* points, int count, const double* polygon, int vertices,
                      double* distance);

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
// the end of a line.
void transitions(const Profiles& profiles, float sigma, float weight, float scale, float gap,
                 float border_gap, float* transition);

// path [lines]: the likeliest closed path.
void viterbi(const Chain& chain, int32_t* path);

// posterior [lines, states] over closed paths.
void forward_backward(const Chain& chain, float* posterior);

// For each line, the sub-sample offset of the path from the line's centre, and the posterior's
// second moment about the path; both in samples.
void locate(const int32_t* path, const float* posterior, const float* position, int lines,
            int states, double* offset, double* spread);

// For each line, the edge log ratio at `offset` samples from its centre, and the mean colour
// log ratio just inside and just outside that point. evidence is [3, lines].
void line_evidence(const float* edge, const float* colour, const double* offset, int lines,
                   int states, double* evidence);

struct LinearFit {
  const double* jacobian;  // [count, size]
  const double* residual;  // [count]
  const double* variance;  // [count]
  const double* trust;     // [count], 0 to 1
  const double* prior;     // [size, size], the covariance of a zero-mean prior
  int count, size;
};
constexpr int kMaxFitSize = 8;

// The shift that most of a ring of measurements agree on, and its covariance. Outliers may be
// up to `tolerance` away before they stop pulling in the first rounds.
void consensus(const LinearFit& fit, double tolerance, double* shift, double* covariance);

}  // namespace ot
