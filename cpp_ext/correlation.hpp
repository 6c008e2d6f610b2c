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

// The spectrum of a view's masked features, which any number of filters can be run on.
struct Spectrum {
  // A `wide` one tapers only the view's rim.
  void transform(const View& view, bool wide);

  std::vector<Wave> waves = std::vector<Wave>(kFrequencies);
};

// A filter's weights. They are small, so past ones can be kept.
struct Filter {
  // The response to the target's being at each cell's offset; zero offset is at (N/2, N/2).
  void respond(const Spectrum& spectrum, float* response) const;
  // The best place by the response and the colour odds, under a Gaussian prior of `spread` pixels.
  Peak find(const View& view, const Spectrum& spectrum, float colour_weight, float spread) const;
  // The top of the response within a cell of this offset.
  Peak peak_near(const Spectrum& spectrum, float x, float y) const;

  float width, height;  // the target's, in cells
  std::vector<Wave> weights = std::vector<Wave>(kFrequencies);
};

class FilterTrainer {
 public:
  // The target's size, in cells.
  FilterTrainer(float width, float height);

  // Gives a view this share of all the weight. The target is at its centre.
  void learn(const Spectrum& spectrum, float share);
  void solve(int steps);

  Filter filter;

 private:
  // By the normal matrix, and by the penalty.
  void multiply(const Wave* direction, Wave* fitted, Wave* penalised) const;

  std::vector<float> label_, penalty_;
  std::vector<Wave> normal_;  // for each frequency, a column of the matrix for each channel
  // The residual of the equations is the first less the second. Keeping both up to date saves
  // a product with the whole system for each view.
  std::vector<Wave> unexplained_, penalised_;
};

}  // namespace ot
