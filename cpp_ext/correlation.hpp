// A discriminative correlation filter, fitted to all the views it has learnt from at once.
//
// It minimises the weighted squared error of its response against a Gaussian at the target, plus a
// penalty that grows away from the target's middle, as in Danelljan's SRDCF. The normal equations
// are kept for each frequency, and a few conjugate gradient steps follow each new view.
#pragma once

#include "fourier.hpp"

namespace ot {

struct Peak {
  float x, y, height;  // in cells from the view's centre
};

class CorrelationFilter {
 public:
  // The target's size, in cells.
  CorrelationFilter(float width, float height);

  // The response to the target's being at each cell's offset; zero offset is at (N/2, N/2).
  // A `wide` response tapers only the view's rim.
  void respond(const View& view, bool wide, float* response);
  // The best place by the response and the colour odds, under a Gaussian prior of `spread` pixels.
  Peak find(const View& view, bool wide, float colour_weight, float spread);
  // Gives a view this share of all the weight. The target is at its centre.
  void learn(const View& view, float share);
  void solve(int steps);

 private:
  void observe(const View& view, const std::vector<float>& taper);
  Peak refine(int column, int row) const;
  void apply(const Wave* direction, Wave* result);

  float width_, height_;
  std::vector<float> label_, penalty_;
  std::vector<Wave> normal_;  // for each frequency, a column of the matrix for each channel
  std::vector<Wave> wanted_, filter_;
  std::vector<float> real_, imaginary_;  // the spectrum of the latest response
};

}  // namespace ot
