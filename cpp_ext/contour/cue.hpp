// What is known of one target's edge: how to search for it, and what it looks like.
#pragma once

#include <array>
#include <vector>

#include "colour.hpp"
#include "edge_appearance.hpp"
#include "shape.hpp"

namespace ot {

// Documented where they are set, in cues/contour_hmm.py.
struct ContourModel {
  int half_length, passes;
  float edge_threshold, edge_sigma, edge_miss, colour_weight;
  float smoothness, jpm_weight, match_scale, gap;
  std::array<float, 3> evidence_weights;
  float covered_evidence, switch_cost, border, precision, gate;

  int samples() const { return 2 * half_length + 2; }
  int states() const { return 2 * half_length + 1; }
};

struct ContourCue {
  ContourModel model;
  std::vector<float> histograms = std::vector<float>(2 * kHistogramSize);  // see ColourModel
  EdgeAppearance edges = {};
  float gain = 1;             // undoes sudden changes of exposure
  double roughness = 0;       // pixels by which the real edge strays from the shape
  double usual_evidence = 2;  // of a line that sees this target

  ColourModel colours() const { return {histograms.data(), gain}; }

  // The evidence at which a line is as likely covered as seen: more for a crisp target.
  double bias() const { return (usual_evidence + model.covered_evidence) / 2; }

  // Pixels between a line's samples: the least that is of use, and what just reaches the middle.
  double finest_step(const Shape& shape, const double* parameters) const;
  double coarsest_step(const Shape& shape, const double* parameters) const;

  // Adapts the histograms from weighted lines, leaving out `margin` samples at the edge.
  void learn_colours(const Shape& shape, const Image& image, const double* parameters,
                     const double* weights, int margin, float rate);

  // Adapts each line's own appearance, at its own rate.
  void learn_edges(const Shape& shape, const Image& image, const double* parameters,
                   const double* rates);

  // See EdgeAppearance::compare.
  void compare_edges(const Profiles& profiles, float* likeness) const;

  // The shift, of up to 40 samples, at which most lines find their own edge.
  Vector vote_for_shift(const Shape& shape, const Image& image, const double* parameters) const;
};

// Samples are taken this share of their step to either side of a line.
constexpr float kLineWidth = 0.6f;

}  // namespace ot
