// The hidden Markov model on one set of lines: where it puts the contour, and on what evidence.
#pragma once

#include <vector>

#include "chain.hpp"
#include "fit.hpp"

namespace ot {

// Of Eq. 3's edges, of Eq. 4's colours, and of the likeness to what each line has learnt.
struct CueWeights {
  float edge, colour, likeness;
};

// Lines are sampled at the finest step, so that no thin lip slips between two samples. To reach
// further, each of the chain's states stands for `pool` of those samples.
class Reading {
 public:
  // If `held`, the contour is expected at the middle of each line.
  Reading(const ContourCue& cue, const Shape& shape, int channels, bool held);

  // Fills the fit's posterior, position, offset and variance, from its lines and its step.
  void read(const Image& image, int pool, ContourFit& fit);

  // That line m shows the target's edge at this offset in pixels.
  double evidence(int m, double offset) const;

  // From 0 to 1: how hard the contour at this offset may pull the shape.
  double trust(int m, double offset) const;

  // That the place looks as the line has learnt; zero before it has.
  double likeness(int m, double offset) const;

 private:
  void sample(const Image& image, const ContourFit& fit);
  void place_by_likeness(int m, float* emission, float* position) const;
  void decode(ContourFit& fit);
  Profiles pooled() const { return {pooled_.data(), lines_, channels_, states_ + 1}; }

  const ContourCue& cue_;
  bool held_, is_wary_;
  CueWeights in_emission_, in_evidence_;
  int lines_, states_, channels_;
  int pool_ = 1, places_ = 0;  // places of the likeness, on each line
  double step_ = 1;
  std::vector<float> likeness_, pooled_, edge_, colour_, emission_;
  Chain chain_;
};

}  // namespace ot
