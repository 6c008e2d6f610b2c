// The factors of a closed chain, laid out in whole vectors.
#pragma once

#include <vector>

#include "contour.hpp"

namespace ot {

constexpr float kImpossible = -1e30f;

// factor[m, i, j] = emission[m, i] + transition[m, i, j], with rows padded as impossible.
OT_INLINE std::vector<float> log_factors(const Chain& chain, std::size_t slack = 0) {
  const int states = chain.states, width = padded(states), rows = chain.lines * states;
  std::vector<float> factor(std::size_t(rows) * width + slack);
  const std::ptrdiff_t end = std::ptrdiff_t(rows) * states;
  for (int row = 0; row < rows; ++row)
    for (int j = 0; j < states; j += kLanes) {
      // Reading on into the next row and masking it is faster than a partial load.
      const std::ptrdiff_t at = std::ptrdiff_t(row) * states + j;
      const Floats read = at + kLanes <= end ? load(chain.transition + at)
                                             : load(chain.transition + at, int(end - at));
      const Floats value = clamp(read + chain.emission[row], kImpossible, -kImpossible);
      store(&factor[std::size_t(row) * width + j],
            iota() < float(states - j) ? value : splat(kImpossible));
    }
  return factor;
}

}  // namespace ot
