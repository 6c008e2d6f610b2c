// Eq. 3 of the contour paper: of the edges on a line, at most one is the contour.
#include <algorithm>
#include <cmath>
#include <vector>

#include "lines.hpp"

namespace ot {

OT_KERNEL void edge_likelihood(const Profiles& profiles, float threshold, float sigma, float miss,
                               float* log_ratio, float* position) {
  const int states = profiles.samples - 1, width = padded(states);
  std::vector<float> buffer(width + 2), density(width);
  float* gradient = buffer.data() + 1;
  for (int m = 0; m < profiles.lines; ++m, log_ratio += states, position += states) {
    for_overlapping(states, [&](int k) {
      Floats square = {};
      for (int c = 0; c < profiles.channels; ++c) {
        const float* values = profiles.line(m) + c * profiles.samples + k;
        const Floats change = load(values + 1, states - k) - load(values, states - k);
        square += change * change;
      }
      store(gradient + k, sqrt(square * (1.f / profiles.channels)));
      store(position + k, iota() + float(k), states - k);
    });

    for (int k = 0; k < width; k += kLanes) store(&density[k], splat(0));

    // An edge is the contour with a probability that follows its share of the line's contrast.
    float total = threshold * threshold;
    for (int k = 0; k < states; ++k) {
      const float before = gradient[k - 1], peak = gradient[k], after = gradient[k + 1];
      if (!(peak > before && peak >= after && peak > 0.25f * threshold)) continue;
      // The centroid above the lower neighbour's half is exact for a step of any phase
      // that is blurred over less than two samples, and near it for wider ones.
      const float base = 0.5f * std::min(before, after);
      const float z = k + (after - before) / (before + peak + after - 3 * base);
      const float strength = peak + std::max(before, after), weight = strength * strength;
      total += weight;
      for (int s = 0; s < states; s += kLanes) {
        const Floats distance = (iota() + (s - z)) * (1 / sigma);
        store(&density[s], load(&density[s]) + weight * exp(-0.5f * distance * distance));
      }
      for (int s = std::max(k - 1, 0); s <= std::min(k + 1, states - 1); ++s) position[s] = z;
    }

    const float gain = (1 - miss) * states / (total * sigma * 2.50662827f);
    for_overlapping(states, [&](int k) {
      store(log_ratio + k, log(miss + gain * load(&density[k])), states - k);
    });
  }
}

}  // namespace ot
