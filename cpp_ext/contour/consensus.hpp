// A linear fit that ignores outliers.
#pragma once

namespace ot {

struct LinearFit {
  const double* jacobian;  // [count, size]
  const double* residual;  // [count]
  const double* variance;  // [count]
  const double* trust;     // [count], 0 to 1
  const double* prior;     // [size, size], the covariance of a zero-mean prior
  int count, size;
};
constexpr int kMaxFitSize = 8;

// The shift that most of a ring of measurements agree on, and its covariance. In the first
// rounds, measurements up to about `tolerance` away still pull. Returns the shift's squared
// Mahalanobis distance under the prior.
double consensus(const LinearFit& fit, double tolerance, double* shift, double* covariance);

}  // namespace ot
