// One search for a shape in a frame: the hidden Markov model on its normal lines, a robust fit
// to the contour that gives, and which lines see the target. Python sets the model.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "colour.hpp"
#include "shape.hpp"

namespace ot {

// Documented where they are set, in cues/contour_hmm.py.
struct ContourModel {
  int half_length, passes;
  float edge_threshold, edge_sigma, edge_miss, colour_weight;
  float smoothness, jpm_weight, match_scale, gap;
  std::array<float, 3> evidence_weights;
  float switch_cost, border, precision, gate;

  int samples() const { return 2 * half_length + 2; }
  int states() const { return 2 * half_length + 1; }
};

struct Search {
  const double *prior_mean, *prior_covariance;  // [size], and [size, size] in rows `stride` apart
  int stride;
  const double* start;  // [size]: the contour to search around
  double reach;         // pixels to either side of it
  double roughness;     // pixels by which the real edge strays from the shape
  double bias;          // the evidence at which a line is as likely covered as seen
  std::vector<std::vector<double>> occluders;  // polygons
};

struct ContourFit {
  std::vector<double> mean, covariance;  // a first estimate of the parameters
  double surprise;                       // its squared Mahalanobis distance under the prior
  double step;                           // pixels between samples
  std::vector<double> lines;             // [lines, 4]
  std::vector<float> posterior;          // [lines, states]
  std::vector<float> position;           // [lines, states], see edge_likelihood
  // The rest have one value a line.
  std::vector<double> offset, variance;  // of the Viterbi contour along the normal, in pixels
  std::vector<double> evidence;          // log odds of being seen, whatever is said to cover it
  std::vector<double> seen;              // the probability of being seen
  std::vector<double> sure;              // 1 where both that and the contour are beyond doubt
  std::vector<int> used;                 // indices of seen lines that agree with the shape
  double visibility, on_image;           // shares of the lines
  double support;                        // mean evidence a line, with unseen lines as zero
  double median_error;                   // of used lines from the shape, in pixels
};

ContourFit fit_contour(const ContourModel& model, const Shape& shape, const ColourModel& colours,
                       const Image& image, const Search& search);

// The widest useful spacing of samples, at which lines just reach the target's middle.
double coarsest_step(const ContourModel& model, const Shape& shape, const double* parameters);

}  // namespace ot
