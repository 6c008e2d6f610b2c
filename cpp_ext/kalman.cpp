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

  // The best linear fit to the values gives H. What it leaves over is noise of low rank, so it
  // joins the normal equations as unknowns of unit variance, which are eliminated first.
  const int rank = size + 1, unknowns = rank + size, width = unknowns + 1;
  std::vector<double> normal(unknowns * width, 0.), row(width);
  double *rest = row.data(), *slope = rest + rank, &innovation = row.back();
  const double share = std::sqrt(2 * weight);
  for (int m = 0; m < count; ++m) {
    const double* value = &values[m];
    double mean = weight * value[0];
    for (int p = 0; p < points; ++p) mean += weight * value[p * count];
    innovation = observed[m] - mean;
    rest[size] = share * (value[0] - mean);
    for (int i = size - 1; i >= 0; --i) {
      const double up = value[(1 + 2 * i) * count], down = value[(2 + 2 * i) * count];
      rest[i] = share * (0.5 * (up + down) - mean);
      slope[i] = (up - down) * (0.5 / reach);
      for (int j = i + 1; j < size; ++j) slope[i] -= root[i * size + j] * slope[j];
      slope[i] /= root[i * size + i];
      innovation -= slope[i] * (belief.mean[i] - about.mean[i]);
    }
    const double precision = 1 / variance[m];
    for (int i = 0; i < unknowns; ++i)
      add_scaled(&normal[i * width], row.data(), precision * row[i], width);
  }
  // The small part keeps the pivots above rounding where few lines leave the shape undetermined.
  for (int i = 0; i < unknowns; ++i)
    normal[i * width + i] += (i < rank) + 1e-12 * normal[i * width + i];
  factorise(normal.data(), unknowns, width);

  // The last rows now say the same as all the lines, as `size` measurements of unit noise.
  std::vector<double> table(size * (2 * size + 1), 0.);
  double *whitened = table.data(), *noise = whitened + size * size, *misses = noise + size * size;
  for (int i = 0; i < size; ++i) {
    const double* from = &normal[(rank + i) * width + rank];
    std::copy(from + i, from + size, whitened + i * size + i);
    noise[i * size + i] = 1, misses[i] = from[size];
  }
  kalman_update(belief, whitened, size, misses, noise, size);
}

}  // namespace ot
