#include "kalman.hpp"

#include <algorithm>
#include <vector>

#include "linalg.hpp"

namespace ot {

OT_KERNEL double kalman_update(const Gaussian& belief, const double* slope, int measured,
                               const double* innovation, const double* noise, int count) {
  // Each row is [S | H P | innovation]; factorising S whitens the other two.
  const int size = belief.size, width = count + size + 1;
  std::vector<double> table(count * width + measured * count, 0.);
  double* transposed = &table[count * width];
  for (int m = 0; m < count; ++m)
    for (int i = 0; i < measured; ++i) transposed[i * count + m] = slope[m * measured + i];
  for (int m = 0; m < count; ++m) {
    double *row = &table[m * width], *cross = row + count;
    for (int i = 0; i < measured; ++i)
      add_scaled(cross, belief.covariance + i * size, slope[m * measured + i], size);
    std::copy_n(noise + m * count + m, count - m, row + m);
    for (int i = 0; i < measured; ++i)
      add_scaled(row + m, transposed + i * count + m, cross[i], count - m);
    cross[size] = innovation[m];
  }
  double cost = factorise(table.data(), count, width) + count * 1.8378770664093453;
  for (int m = 0; m < count; ++m) {
    const double* cross = &table[m * width + count];
    cost += cross[size] * cross[size];
    add_scaled(belief.mean, cross, cross[size], size);
    for (int i = 0; i < size; ++i) add_scaled(belief.covariance + i * size, cross, -cross[i], size);
  }
  for (int i = 0; i < size; ++i)
    for (int j = 0; j < i; ++j) belief.covariance[i * size + j] = belief.covariance[j * size + i];
  return -0.5 * cost;
}

OT_KERNEL void unscented_update(const Gaussian& belief, const Gaussian& about,
                                const Measure& measure, const double* observed,
                                const double* variance, int count) {
  const int size = about.size, points = 2 * size + 1;
  const double reach = std::sqrt(size + 1.), weight = 0.5 / (size + 1);  // the centre's is twice
  std::vector<double> root(about.covariance, about.covariance + size * size);
  factorise(root.data(), size, size);
  std::vector<double> states(points * size), values(points * count);
  for (int p = 0; p < points; ++p) std::copy_n(about.mean, size, &states[p * size]);
  for (int i = 0; i < size; ++i)
    for (int side = 0; side < 2; ++side)
      add_scaled(&states[(1 + 2 * i + side) * size + i], &root[i * size + i], side ? -reach : reach,
                 size - i);
  measure(states.data(), points, values.data());

  // The best linear fit to the values gives H. What it leaves over counts as noise.
  std::vector<double> slope(count * size), rest((size + 1) * count), innovation(count);
  for (int m = 0; m < count; ++m) {
    const double* value = &values[m];
    double mean = weight * value[0];
    for (int p = 0; p < points; ++p) mean += weight * value[p * count];
    double* row = &slope[m * size];
    innovation[m] = observed[m] - mean;
    rest[size * count + m] = value[0] - mean;
    for (int i = size - 1; i >= 0; --i) {
      const double up = value[(1 + 2 * i) * count], down = value[(2 + 2 * i) * count];
      rest[i * count + m] = 0.5 * (up + down) - mean;
      row[i] = (up - down) / (2 * reach);
      for (int j = i + 1; j < size; ++j) row[i] -= root[i * size + j] * row[j];
      row[i] /= root[i * size + i];
      innovation[m] -= row[i] * (belief.mean[i] - about.mean[i]);
    }
  }
  std::vector<double> noise(count * count, 0.);
  for (int m = 0; m < count; ++m) {
    noise[m * count + m] = variance[m];
    for (int i = 0; i <= size; ++i)
      add_scaled(&noise[m * count + m], &rest[i * count + m], 2 * weight * rest[i * count + m],
                 count - m);
  }
  kalman_update(belief, slope.data(), size, innovation.data(), noise.data(), count);
}

}  // namespace ot
