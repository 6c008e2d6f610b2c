// The chance that each colour is the target's rather than its surroundings'.
#pragma once

#include "features.hpp"

namespace ot {

struct ColourOdds {
  // The target's size, in cells.
  ColourOdds(float width, float height);
  // Gives the unmasked colours of a view, whose centre is the target, this share of the weight.
  void learn(const View& view, float share);

  std::vector<float> odds = std::vector<float>(kColourBins, 0.5f);

 private:
  std::vector<float> regions_[2], histograms_[2];  // the target's, then its surroundings'
};

}  // namespace ot
