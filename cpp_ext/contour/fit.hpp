// One search for a shape in a frame: the hidden Markov model on its normal lines, a robust fit
// to the contour that gives, and which lines see the target. Python sets the model.
#pragma once

#include <vector>

#include "cue.hpp"

namespace ot {

struct Search {
  const double *prior_mean, *prior_covariance;  // [size], and [size, size] in rows `stride` apart
  int stride;
  const double* start;  // [size]: the contour to search around
  double reach;         // pixels to either side of it; at 0, a mark takes its nearest edge
  const std::vector<Polygon>& occluders;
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
  std::vector<double> cut;               // where the fitted shape crosses the line, likewise
  std::vector<double> likeness;          // of the Viterbi contour to what the line has learnt
  std::vector<char> blocked;             // off the image, or under an occluder
  std::vector<double> evidence;          // log odds of being seen, whatever is said to cover it
  std::vector<double> seen;              // the probability of being seen
  std::vector<double> sure;              // 1 where both that and the contour are beyond doubt
  std::vector<int> used;                 // indices of seen lines that agree with the shape
  double visibility, on_image;           // shares of the lines
  double support;                        // mean evidence a line, with unseen lines as zero
  double median_error;                   // of used lines from the shape, in pixels

  double agreement() const { return double(used.size()) / seen.size(); }
};

ContourFit fit_contour(const ContourCue& cue, const Shape& shape, const Image& image,
                       const Search& search);

}  // namespace ot
