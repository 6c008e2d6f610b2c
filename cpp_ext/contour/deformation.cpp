#include "deformation.hpp"

#include "../linalg.hpp"

namespace ot {
namespace {

// Against a line's pull on its anchor: the weight of staying, and that of each neighbour.
constexpr double kInertia = 0.3, kBending = 1;
constexpr double kMaxPull = 3;   // samples
constexpr double kFamiliar = 1;  // the likeness at which a line is believed by half
// Time constants: of an unseen anchor's return to the mark, and to between its neighbours; and of
// the spacing of all anchors.
constexpr double kRelaxS = 2, kSmoothS = 0.17, kEvenS = 0.1;
constexpr double kMaxDisplacement = 0.6;  // radii
// For each anchor. A solid's deformation can pass for a perspective that folds the outline.
constexpr double kPerspectiveRidge = 0.3;
constexpr int kSweeps = 6;

Vector normal_of(const ContourFit& fit, int m) {
  return {fit.lines[4 * m + 2], fit.lines[4 * m + 3]};
}

// The mean of the neighbours of a value on a ring.
template <typename T>
T around(const std::vector<T>& ring, int m) {
  const int last = int(ring.size()) - 1;
  return (ring[m ? m - 1 : last] + ring[m < last ? m + 1 : 0]) * 0.5;
}

// The field that best gives each pull along its normal, while small and alike between neighbours.
// Solved by Gauss-Seidel.
Polygon smooth_field(const ContourFit& fit, const std::vector<double>& pull,
                     const std::vector<double>& weight) {
  Polygon field(pull.size());
  const double stiffness = kInertia + 2 * kBending;
  for (int sweep = 0; sweep < kSweeps; ++sweep)
    for (int i = 0, count = int(pull.size()); i < count; ++i) {
      const int m = sweep % 2 ? count - 1 - i : i;
      const Vector normal = normal_of(fit, m), rest = around(field, m) * (2 * kBending / stiffness);
      field[m] =
          rest + normal * ((pull[m] - normal.dot(rest)) * weight[m] / (weight[m] + stiffness));
    }
  return field;
}

double belief_in(double likeness) { return 1 / (1 + std::exp(2 * (kFamiliar - likeness))); }

double share_in(double dt, double time_constant) { return -std::expm1(-dt / time_constant); }

}  // namespace

void deform(Shape& shape, const ContourFit& fit, const std::vector<double>& lasting,
            double flexibility, double dt) {
  const int count = shape.lines();
  std::vector<double> pull(count), weight(count);
  for (int m = 0; m < count; ++m) {
    const double miss = fit.offset[m] - fit.cut[m], most = kMaxPull * fit.step;
    pull[m] = flexibility * belief_in(lasting[m]) * std::clamp(miss, -most, most);
    weight[m] = fit.blocked[m] ? 0 : belief_in(fit.likeness[m]);
  }
  const Polygon field = smooth_field(fit, pull, weight), before = shape.displacement;
  const Homography warp = shape.warp(fit.mean.data());
  const double relaxing = share_in(dt, kRelaxS), smoothing = share_in(dt, kSmoothS);
  const double evening = std::min(share_in(dt, kEvenS), 0.5);
  for (int m = 0; m < count; ++m) {
    const Vector kink = around(before, m) - before[m], normal = normal_of(fit, m);
    const Vector along = warp.unstretch({-normal.y, normal.x}).unit();
    const double free = 1 - (weight[m] + around(weight, m)) / 2;
    const Vector moved = before[m] + warp.unstretch(field[m]) +
                         (kink * smoothing - before[m] * relaxing) * free +
                         along * (along.dot(kink) * evening);  // or lines would bunch up
    shape.displacement[m] = moved * std::min(1., kMaxDisplacement / std::max(moved.length(), 1e-9));
  }
}

OT_KERNEL void absorb_into_warp(Shape& shape, double* parameters) {
  constexpr int size = kOutlineSize, width = size + 1;
  const Homography warp = shape.warp(parameters);
  // How an anchor moves in its own plane with each parameter, and then its displacement.
  const auto rows = [&](int m) {
    const auto [u, v] = warp.in_perspective(shape.anchors[m]);
    const double x = u - warp.p, y = v - warp.q;
    const auto [dx, dy] = shape.displacement[m] * warp.foreshortening(shape.anchors[m]);
    return std::array<std::array<double, width>, 2>{
        {{1, 0, u, v, 0, 0, 1 - x * x, -x * y, dx}, {0, 1, 0, 0, u, v, -x * y, 1 - y * y, dy}}};
  };
  double table[size][width] = {};
  for (int m = 0; m < shape.lines(); ++m)
    for (const auto& row : rows(m))
      for (int i = 0; i < size; ++i) add_scaled(table[i], row.data(), row[i], width);
  for (int i = 6; i < size; ++i) table[i][i] += kPerspectiveRidge * shape.lines();
  solve(table[0], size, width);

  const auto change = [&](int i) { return table[i][size]; };
  for (int m = 0; m < shape.lines(); ++m) {
    Vector explained = {};
    const auto [across, down] = rows(m);
    for (int i = 0; i < size; ++i) explained = explained + Vector{across[i], down[i]} * change(i);
    shape.displacement[m] =
        shape.displacement[m] - explained * (1 / warp.foreshortening(shape.anchors[m]));
  }
  for (const auto& [i, j] : kWarpColumns) {
    const Vector step = warp.stretch({change(i), change(j)});
    parameters[i] += step.x, parameters[j] += step.y;
  }
  parameters[6] += change(6), parameters[7] += change(7);
}

}  // namespace ot
