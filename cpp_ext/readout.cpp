// What the hidden Markov model says about each line.
#include <algorithm>

#include "contour.hpp"

namespace ot {

void locate(const int32_t* path, const float* posterior, const float* position, int lines,
            int states, double* offset, double* spread) {
  for (int m = 0; m < lines; ++m, posterior += states, position += states) {
    const float chosen = position[std::clamp(path[m], 0, states - 1)];
    float moment = 0;
    for (int k = 0; k < states; ++k)
      moment += posterior[k] * (position[k] - chosen) * (position[k] - chosen);
    offset[m] = chosen - 0.5 * (states - 1);
    spread[m] = moment;
  }
}

void line_evidence(const float* edge, const float* colour, const double* offset, int lines,
                   int states, double* evidence) {
  constexpr int kBand = 4;  // samples on each side, after the one that the edge blurs
  for (int m = 0; m < lines; ++m, edge += states, colour += states + 1) {
    const float at = clamp(float(offset[m]) + 0.5f * (states - 1), 0, states - 1);
    const int below = int(at), above = std::min(below + 1, states - 1), nearest = int(at + 0.5f);
    float inside = 0, outside = 0;
    for (int i = 1; i <= kBand; ++i) {
      inside += colour[std::max(nearest - i, 0)];
      outside += colour[std::min(nearest + 1 + i, states)];
    }
    evidence[m] = edge[below] + (at - below) * (edge[above] - edge[below]);
    evidence[lines + m] = inside / kBand;
    evidence[2 * lines + m] = outside / kBand;
  }
}

}  // namespace ot
