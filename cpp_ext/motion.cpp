#include <algorithm>
#include <cmath>

#include "kalman.hpp"

namespace ot {

void damped_velocity(const Gaussian& belief, double dt, const double* memories,
                     const double* density) {
  const int half = belief.size / 2, size = belief.size;
  const auto cell = [&](int row, int column) -> double& {
    return belief.covariance[row * size + column];
  };
  double lost[kMaxState / 2];  // the share of each velocity that fades in this step
  for (int i = 0; i < half; ++i) {
    lost[i] = i && memories[i] == memories[i - 1] ? lost[i - 1] : -std::expm1(-dt / memories[i]);
    const auto advance = [&](double& value, double& velocity) {
      value += memories[i] * lost[i] * velocity;
      velocity *= 1 - lost[i];
    };
    advance(belief.mean[i], belief.mean[half + i]);
    for (int j = 0; j < size; ++j) advance(cell(i, j), cell(half + i, j));
    for (int j = 0; j < size; ++j) advance(cell(j, i), cell(j, half + i));
  }
  for (int i = 0; i < half; ++i) {
    const double memory = memories[i], x = dt / memory, l = lost[i];
    // The closed form cancels badly for short steps; its series does not.
    const double drift = x < 1e-3 ? x * x * x * (1. / 3 - x / 4) : x - l - l * l / 2;
    for (int j = 0; j < half; ++j) {
      if (memories[j] != memory) continue;
      const double noise = density[i * half + j] * memory;
      cell(i, j) += noise * memory * memory * drift;
      cell(i, half + j) += noise * memory * l * l / 2;
      cell(half + i, j) += noise * memory * l * l / 2;
      cell(half + i, half + j) += noise * l * (2 - l) / 2;
    }
  }
}

}  // namespace ot
