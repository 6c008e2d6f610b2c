// The Kalman filter, its unscented form, and the SHM filter.
#pragma once

#include <functional>

namespace ot {

struct Gaussian {
  double* mean;        // [size]
  double* covariance;  // [size, size]
  int size;
};

constexpr int kMaxState = 256;

// Predicts, in place, a state of values followed by their velocities. Each velocity fades with
// its time constant in `memories` (an integrated Ornstein-Uhlenbeck process). `density` is the
// spectral density of the accelerations; it couples only those of equal memory.
void damped_velocity(const Gaussian& belief, double dt, const double* memories,
                     const double* density);

// In place. slope [count, measured] acts on the first `measured` components of the state.
// Returns the log density of the innovation [count], whose noise is [count, count].
double kalman_update(const Gaussian& belief, const double* slope, int measured,
                     const double* innovation, const double* noise, int count);

// Fills values [rows, count] from states [rows, size].
using Measure = std::function<void(const double* states, int rows, double* values)>;

// In place, with Julier's sigma points (kappa = 1) drawn from `about`. That is the plain UKF
// when `about` is the belief, and an iterated one when it is a first estimate of the posterior.
// It may cover only the leading components, if `measure` reads no others.
void unscented_update(const Gaussian& belief, const Gaussian& about, const Measure& measure,
                      const double* observed, const double* variance, int count);

// Weighted Gaussians over a state of independent blocks.
struct Mixture {
  double* log_weights;  // [components]
  double* means;        // [components, blocks, size]
  double* covariances;  // [components, blocks, size, size]
  int components, blocks, size;
};

struct HypothesisedMeasurements {
  const double* values;          // [hypotheses, blocks, size]
  const double* noise;           // [hypotheses, blocks, size, size]
  const double* slope;           // [size, measured], as for kalman_update
  const double* log_transition;  // [hypotheses, earlier components]
  const double* log_evidence;    // [hypotheses], from outside the measurements
  int size, measured;
};

// branch_means [hypotheses, earlier components, blocks, size] are the means before collapsing.
void shm_update(const Mixture& before, const HypothesisedMeasurements& given, const Mixture& after,
                double* branch_means);

}  // namespace ot
