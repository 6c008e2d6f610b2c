// One template against one window: many candidates, a coarse search, and refinement.
#include "comparison.hpp"
#include "linalg.hpp"

namespace ot {
namespace {

constexpr int N = kMaxWarp;
constexpr double kSearchStep = 2, kMaxSteps = 14;  // window pixels; to each side
constexpr double kTail = 4;  // degrees of freedom of the search's prior, which allows for jerks

OT_INLINE Score score_one(const Template& pattern, const Window& window, Level level,
                          const Warp& warp, const std::vector<Layer>& front, Comparison& view) {
  view.look(pattern.points[level], window, level, warp);
  view.hide(pattern, level, warp, front);
  return view.score(pattern.points[level], pattern.tolerance);
}

OT_INLINE void invert(const double* matrix, int size, double* inverse) {
  double table[2 * N * N] = {};
  for (int i = 0; i < size; ++i) {
    std::copy_n(matrix + i * size, size, table + 2 * i * size);
    table[(2 * i + 1) * size + i] = 1;
  }
  solve(table, size, 2 * size);
  for (int i = 0; i < size; ++i) std::copy_n(table + (2 * i + 1) * size, size, inverse + i * size);
}

struct NormalEquations {
  double hessian[N * N], gradient[N];  // of the squared error, weighted as an inlier counts
  double weight, error;
  Lighting lighting;
};

template <int size>
OT_INLINE NormalEquations linearise(const Template& pattern, const Window& window, Level level,
                                    const double* parameters, const std::vector<Layer>& front,
                                    const Lighting& guess, Comparison& view) {
  double base[9], moved[9], nudged[N];
  Warp slopes[size];
  Warp::matrix(parameters, size, pattern.radius, window.left, window.top, window.unit, base);
  for (int i = 0; i < size; ++i) {
    std::copy_n(parameters, size, nudged);
    nudged[i] += 1e-5;
    Warp::matrix(nudged, size, pattern.radius, window.left, window.top, window.unit, moved);
    for (int k = 0; k < 9; ++k) slopes[i].h[k] = float((moved[k] - base[k]) * 1e5);
  }
  const Points& points = pattern.points[level];
  const Warp warp = Warp::of(parameters, size, pattern.radius);
  const Warp local = warp.counted_from(window.left, window.top, window.unit);
  float along[2][3][kMaxPoints];
  for (int p = 0; p < points.count; p += kLanes) {
    Floats x, y, values[3], along_x[3], along_y[3];
    local.apply(load(&points.u[p]), load(&points.v[p]), x, y);
    window.bilinear(level, x, y, values, along_x, along_y);
    for (int c = 0; c < 3; ++c) {
      store(&view.seen[c][p], values[c]);
      store(&along[0][c][p], along_x[c]), store(&along[1][c][p], along_y[c]);
    }
    store(&view.weight[p], window.contains(x, y) ? load(&points.weight[p]) : splat(0));
  }
  view.hide(pattern, level, warp, front);
  const Lighting light = view.lighting(points, pattern.tolerance, guess);

  Floats hessian[size][size] = {}, gradient[size] = {}, total = {}, error = {};
  for (int p = 0; p < points.count; p += kLanes) {
    const Floats square = view.squared_error(points, light, p);
    const Floats inlier = pattern.tolerance / (pattern.tolerance + square);
    const Floats w = load(&view.weight[p]) * inlier * inlier;
    total += w, error += load(&view.weight[p]) * inlier * square;
    Floats xx = {}, xy = {}, yy = {}, xr = {}, yr = {}, x, y;
    for (int c = 0; c < 3; ++c) {
      const Floats gx = load(&along[0][c][p]), gy = load(&along[1][c][p]);
      const Floats r = light.gain * load(&points.value[c][p]) + light.bias - load(&view.seen[c][p]);
      xx += gx * gx, xy += gx * gy, yy += gy * gy, xr += gx * r, yr += gy * r;
    }
    const Floats u = load(&points.u[p]), v = load(&points.v[p]), inverse = local.apply(u, v, x, y);
    Floats dx[size], dy[size];
    for (int i = 0; i < size; ++i) {
      const float* h = slopes[i].h;
      dx[i] = h[0] * u + h[1] * v + h[2], dy[i] = h[3] * u + h[4] * v + h[5];
      if (size == N) {
        const Floats dw = h[6] * u + h[7] * v;
        dx[i] = (dx[i] - x * dw) * inverse, dy[i] = (dy[i] - y * dw) * inverse;
      }
      const Floats a = w * (xx * dx[i] + xy * dy[i]), b = w * (xy * dx[i] + yy * dy[i]);
      gradient[i] += w * (xr * dx[i] + yr * dy[i]);
      for (int j = 0; j <= i; ++j) hessian[i][j] += a * dx[j] + b * dy[j];
    }
  }
  NormalEquations out;
  const double unit = 1 / (3 * light.gain * light.gain);
  for (int i = 0; i < size; ++i) {
    out.gradient[i] = unit * sum(gradient[i]);
    for (int j = 0; j <= i; ++j)
      out.hessian[i * size + j] = out.hessian[j * size + i] = unit * sum(hessian[i][j]);
  }
  out.weight = sum(total), out.error = sum(error), out.lighting = light;
  return out;
}

template <int size>
OT_INLINE void refine(const Template& pattern, const Window& window, const double* mean,
                      const double* information, double sharpness, const std::vector<Layer>& front,
                      Comparison& view, Match& found) {
  // The prior only steadies what the pixels leave open; the filter will apply it in full.
  const double scale = 5 * sharpness * 4 / pattern.tolerance;
  double* parameters = found.parameters;
  NormalEquations normal = {};
  normal.lighting = kSameLight;
  for (const Level level : {kCoarse, kFine})
    for (int round = 0; round < (level == kCoarse ? 4 : 7); ++round) {
      normal = linearise<size>(pattern, window, level, parameters, front, normal.lighting, view);
      double table[size][size + 1], moved = 0;
      for (int i = 0; i < size; ++i) {
        table[i][size] = scale * normal.gradient[i];
        for (int j = 0; j < size; ++j) {
          table[i][j] = scale * normal.hessian[i * size + j] + information[i * size + j];
          table[i][size] -= information[i * size + j] * (parameters[j] - mean[j]);
        }
      }
      solve(&table[0][0], size, size + 1);
      for (int i = 0; i < size; ++i)
        moved += std::pow(table[i][size] * (i < 2 ? 1 : pattern.radius) / window.unit, 2);
      if (!(moved < 1e6)) break;
      const double trusted = std::min(1., kSearchStep / std::sqrt(moved + 1e-12));
      for (int i = 0; i < size; ++i) parameters[i] += trusted * table[i][size];
      if (moved < (level == kCoarse ? 0.25 : 0.004)) break;
    }

  // The last look is at most a small step away, so its score stands.
  found.score = view.score(pattern.points[kFine], pattern.tolerance, normal.lighting);
  found.brightness = normal.lighting.brightness, found.gain = normal.lighting.gain;
  found.error = float(normal.error / (found.score.visible + 1e-9));
  double inverse[N * N];
  for (double& cell : normal.hessian) cell /= normal.weight + 1e-9;
  invert(normal.hessian, size, inverse);
  for (int i = 0; i < size; ++i) found.variance[i] = inverse[i * size + i];
}

}  // namespace

OT_KERNEL void score_candidates(const Template& pattern, const Window& window, Level level,
                                const double* candidates, int count, int size,
                                const std::vector<Layer>& front, Score* scores) {
  Comparison view;
  for (int n = 0; n < count; ++n) {
    const Warp warp = Warp::of(candidates + std::ptrdiff_t(n) * size, size, pattern.radius);
    scores[n] = score_one(pattern, window, level, warp, front, view);
  }
}

OT_KERNEL Match match(const Template& pattern, const Window& window, const double* mean,
                      const double* covariance, int size, double reach, double sharpness,
                      const std::vector<Layer>& front) {
  Comparison view;
  Match found = {};
  std::copy_n(mean, size, found.parameters);
  const Warp centre = Warp::of(mean, size, pattern.radius);
  const double step = kSearchStep * window.unit,
               variance = (covariance[0] + covariance[size + 1]) / 2;
  const int steps = int(clamp(float(reach / step + 0.5), 0, kMaxSteps));
  double best = -INFINITY;
  for (int row = -steps; steps && row <= steps; ++row)
    for (int column = -steps; column <= steps; ++column) {
      if (row * row + column * column > steps * (steps + 1)) continue;
      const double dx = column * step, dy = row * step;
      const Warp shifted = centre.counted_from(-dx, -dy, 1);
      const double value =
          sharpness * score_one(pattern, window, kCoarse, shifted, front, view).evidence -
          (kTail / 2 + 1) * std::log1p((dx * dx + dy * dy) / (kTail * variance + step * step));
      if (value > best)
        best = value, found.parameters[0] = mean[0] + dx, found.parameters[1] = mean[1] + dy;
    }

  // The position is held to the search's result, since the prior's tails are heavy.
  double information[N * N], anchor[N];
  invert(covariance, size, information);
  std::copy_n(found.parameters, size, anchor);
  if (size == 2) refine<2>(pattern, window, anchor, information, sharpness, front, view, found);
  if (size == 4) refine<4>(pattern, window, anchor, information, sharpness, front, view, found);
  if (size == 6) refine<6>(pattern, window, anchor, information, sharpness, front, view, found);
  if (size == 8) refine<8>(pattern, window, anchor, information, sharpness, front, view, found);
  return found;
}

}  // namespace ot
