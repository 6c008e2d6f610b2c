// Eqs. 9 to 11 of the SHM paper, in logs.
#include <algorithm>
#include <cmath>
#include <vector>

#include "kalman.hpp"

namespace ot {
namespace {

// Turns logs into shares of their sum, and returns the log of that sum.
double normalise(double* values, int count) {
  const double peak = std::max(*std::max_element(values, values + count), -1e300);
  double total = 0;
  for (int i = 0; i < count; ++i) total += values[i] = std::exp(std::max(values[i], -1e300) - peak);
  for (int i = 0; i < count; ++i) values[i] /= total;
  return peak + std::log(total);
}

}  // namespace

void shm_update(const Mixture& before, const HypothesisedMeasurements& given, const Mixture& after,
                double* branch_means) {
  const int blocks = before.blocks, n = before.size, m = given.size, states = blocks * n;
  std::vector<double> covariances(before.components * states * n), share(before.components),
      innovation(m);
  for (int i = 0; i < after.components; ++i) {
    double* means = branch_means + i * before.components * states;
    std::copy_n(before.means, before.components * states, means);
    std::copy_n(before.covariances, covariances.size(), covariances.data());
    for (int j = 0; j < before.components; ++j) {
      share[j] = given.log_transition[i * before.components + j] + before.log_weights[j];
      for (int b = 0; b < blocks; ++b) {
        const Gaussian branch = {means + j * states + b * n, &covariances[(j * states + b * n) * n],
                                 n};
        for (int r = 0; r < m; ++r) {
          innovation[r] = given.values[(i * blocks + b) * m + r];
          for (int c = 0; c < given.measured; ++c)
            innovation[r] -= given.slope[r * given.measured + c] * branch.mean[c];
        }
        const double* noise = given.noise + (i * blocks + b) * m * m;
        share[j] += kalman_update(branch, given.slope, given.measured, innovation.data(), noise, m);
      }
    }
    after.log_weights[i] = normalise(share.data(), before.components) + given.log_evidence[i];

    double *mean = after.means + i * states, *covariance = after.covariances + i * states * n;
    std::fill_n(mean, states, 0.), std::fill_n(covariance, states * n, 0.);
    for (int j = 0; j < before.components; ++j)
      for (int s = 0; s < states; ++s) mean[s] += share[j] * means[j * states + s];
    for (int j = 0; j < before.components; ++j)
      for (int s = 0; s < states; ++s)
        for (int c = 0, t = s - s % n; c < n; ++c, ++t)
          covariance[s * n + c] +=
              share[j] * (covariances[(j * states + s) * n + c] +
                          (means[j * states + s] - mean[s]) * (means[j * states + t] - mean[t]));
  }
  std::vector<double> weights(after.log_weights, after.log_weights + after.components);
  const double total = normalise(weights.data(), after.components);
  for (int i = 0; i < after.components; ++i) after.log_weights[i] -= total;
}

}  // namespace ot
