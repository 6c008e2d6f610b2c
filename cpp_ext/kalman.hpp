// The Kalman filter, and its unscented form.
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

}  // namespace ot
