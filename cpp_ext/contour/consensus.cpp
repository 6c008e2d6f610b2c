// Robust least squares over a ring of measurements, by graduated reweighting (Geman-McClure).
// Occluders spoil whole arcs, so it is started from several arcs at once, one in each lane.
#include "consensus.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "../simd.hpp"

namespace ot {
namespace {

typedef double Lanes __attribute__((vector_size(32), aligned(8)));
constexpr int kWidth = 4, kStarts = 8;
constexpr double kGate = 9;         // squared deviations at which a weight falls to a quarter
constexpr double kOutlierCost = 3;  // minus the log likelihood ratio of an outlier
constexpr int kRounds = 5;
constexpr double kAnnealing[kRounds] = {1, 0.5, 0.25, 0, 0};

OT_INLINE double root(double v) { return std::sqrt(v > 1e-12 ? v : 1e-12); }
OT_INLINE Lanes root(Lanes v) { return Lanes{root(v[0]), root(v[1]), root(v[2]), root(v[3])}; }

// In place, on the lower triangle.
template <typename T, int N>
OT_INLINE void cholesky(T (*a)[N], int size) {
  for (int i = 0; i < size; ++i)
    for (int j = 0; j <= i; ++j) {
      T rest = a[i][j];
      for (int k = 0; k < j; ++k) rest -= a[i][k] * a[j][k];
      a[i][j] = i == j ? root(rest) : rest / a[j][j];
    }
}

template <int N>
struct Solution {
  Lanes x[N], factor[N][N];  // in units of the prior's deviations

  OT_INLINE Lanes error(const double* row, double residual) const {
    Lanes left = Lanes{} + residual;
    for (int i = 0; i < N; ++i) left -= row[i] * x[i];
    return left;
  }

  // Whether the first lane has no outlier, which leaves nothing to anneal.
  OT_INLINE bool fits_all(const LinearFit& fit, const double* rows) const {
    bool fits = true;
    for (int m = 0; m < fit.count; ++m) {
      const double left = error(rows + m * N, fit.residual[m])[0];
      fits &= left * left < kGate * fit.variance[m];
    }
    return fits;
  }

  // weight(m) is the precision of measurement m in each lane.
  template <typename Weight>
  OT_INLINE void solve(const LinearFit& fit, const double* rows, Weight weight) {
    constexpr int size = N;  // unused unknowns have zero rows; a fixed size unrolls
    Lanes b[N] = {};
    for (int i = 0; i < size; ++i)
      for (int j = 0; j <= i; ++j) factor[i][j] = Lanes{} + double(i == j);
    for (int m = 0; m < fit.count; ++m, rows += N) {
      const Lanes w = weight(m);
      for (int i = 0; i < size; ++i) {
        const Lanes scaled = w * rows[i];
        b[i] += scaled * fit.residual[m];
        for (int j = 0; j <= i; ++j) factor[i][j] += scaled * rows[j];
      }
    }
    cholesky(factor, size);
    for (int i = 0; i < size; ++i) {
      for (int k = 0; k < i; ++k) b[i] -= factor[i][k] * b[k];
      b[i] /= factor[i][i];
    }
    for (int i = size - 1; i >= 0; --i) {
      for (int k = i + 1; k < size; ++k) b[i] -= factor[k][i] * x[k];
      x[i] = b[i] / factor[i][i];
    }
  }
};

// Start 0 takes every measurement, start 1 none (the prior), and the others half of the ring.
OT_INLINE bool starts_with(int start, int m, int count) {
  if (start < 2) return start == 0;
  const int turned = m + (start - 2) * count / (kStarts - 2);
  return 2 * (turned < count ? turned : turned - count) <= count;
}

template <int N>
OT_INLINE void report(const Solution<N>& solution, int lane, const double (*prior)[N], int size,
                      double* shift, double* covariance) {
  double half[N][N];  // prior factor times the inverse transpose of the solution's
  for (int r = 0; r < size; ++r) {
    shift[r] = 0;
    for (int i = 0; i < size; ++i) {
      shift[r] += prior[r][i] * solution.x[i][lane];
      half[r][i] = prior[r][i];
      for (int k = 0; k < i; ++k) half[r][i] -= solution.factor[i][k][lane] * half[r][k];
      half[r][i] /= solution.factor[i][i][lane];
    }
  }
  for (int r = 0; r < size; ++r)
    for (int c = 0; c < size; ++c) {
      covariance[r * size + c] = 0;
      for (int i = 0; i < size; ++i) covariance[r * size + c] += half[r][i] * half[c][i];
    }
}

template <int N>
OT_INLINE double fit_up_to(const LinearFit& fit, double tolerance, double* shift,
                           double* covariance) {
  const int size = fit.size, count = fit.count;
  double prior[N][N] = {};
  for (int i = 0; i < size; ++i) std::copy_n(fit.prior + i * size, i + 1, prior[i]);
  cholesky(prior, size);
  std::vector<double> rows(std::size_t(count) * N, 0.);
  for (int m = 0; m < count; ++m)
    for (int i = 0; i < size; ++i)
      for (int j = 0; j <= i; ++j) rows[m * N + j] += fit.jacobian[m * size + i] * prior[i][j];

  double lowest = 0, distance = 0;
  for (int first = 0; first < kStarts; first += kWidth) {
    // A start from a clean arc is already close, and a wide tolerance would only spoil it.
    Lanes loose;
    for (int lane = 0; lane < kWidth; ++lane)
      loose[lane] = std::pow(first + lane < 2 ? tolerance : 0.2 * tolerance, 2);
    Solution<N> solution = {};
    solution.solve(fit, rows.data(), [&](int m) {
      Lanes used;
      for (int lane = 0; lane < kWidth; ++lane) used[lane] = starts_with(first + lane, m, count);
      return used * fit.trust[m] / (fit.variance[m] + loose);
    });
    const bool is_clean = first == 0 && solution.fits_all(fit, rows.data());
    for (int round = is_clean ? kRounds - 1 : 0; round < kRounds; ++round)
      solution.solve(fit, rows.data(), [&, slack = kAnnealing[round]](int m) {
        const Lanes variance = fit.variance[m] + slack * slack * loose;
        const Lanes error = solution.error(&rows[m * N], fit.residual[m]);
        const Lanes spread = kGate * variance + error * error;
        return fit.trust[m] * kGate * kGate * variance / (spread * spread);
      });

    Lanes square = {};
    for (int i = 0; i < size; ++i) square += solution.x[i] * solution.x[i];
    Lanes cost = 0.5 * square;
    for (int m = 0; m < count; ++m) {
      const Lanes error = solution.error(&rows[m * N], fit.residual[m]);
      cost +=
          kOutlierCost * fit.trust[m] * error * error / (kGate * fit.variance[m] + error * error);
    }
    for (int lane = 0; lane < kWidth; ++lane)
      if (first + lane == 0 || cost[lane] < lowest) {
        lowest = cost[lane], distance = square[lane];
        report(solution, lane, prior, size, shift, covariance);
      }
    if (is_clean || lowest < kOutlierCost * count / 8)
      break;  // too few outliers to hide a better fit
  }
  return distance;
}

}  // namespace

OT_KERNEL double consensus(const LinearFit& fit, double tolerance, double* shift,
                           double* covariance) {
  constexpr int kFew = 5;  // an ellipse's, in half the time
  if (fit.size <= kFew) return fit_up_to<kFew>(fit, tolerance, shift, covariance);
  return fit_up_to<kMaxFitSize>(fit, tolerance, shift, covariance);
}

}  // namespace ot
