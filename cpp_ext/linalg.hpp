// Small dense matrices, row-major.
#pragma once

#include <cmath>

#include "simd.hpp"

namespace ot {

OT_INLINE void add_scaled(double* __restrict to, const double* __restrict from, double by, int n) {
  typedef double Four __attribute__((vector_size(32), aligned(8), may_alias));
  int i = 0;
  for (; i + 4 <= n; i += 4)
    *reinterpret_cast<Four*>(to + i) += by * *reinterpret_cast<const Four*>(from + i);
  if (i + 2 <= n) to[i] += by * from[i], to[i + 1] += by * from[i + 1], i += 2;
  if (i < n) to[i] += by * from[i];
}

// Eliminates a [size, width] table whose first `size` columns are symmetric and positive:
// [S | B] becomes [U | inverse(U') B] with U' U = S. Only the upper triangle is used.
// Pivots that rounding has made too small are raised. Returns log det S.
OT_INLINE double factorise(double* table, int size, int width) {
  double log_determinant = 0, product = 1;
  for (int i = 0; i < size; ++i) {
    double* row = table + i * width;
    const double pivot = row[i] > 1e-14 ? row[i] : 1e-14, scale = 1 / std::sqrt(pivot);
    row[i] = pivot;
    for (int j = i; j < width; ++j) row[j] *= scale;
    for (int k = i + 1; k < size; ++k)
      add_scaled(table + k * width + k, row + k, -row[k], width - k);
    product *= pivot;
    if (i % 8 == 7 || i == size - 1) log_determinant += std::log(product), product = 1;
  }
  return log_determinant;
}

// Solves the symmetric system in the first `size` columns for each further one, in place.
OT_INLINE void solve(double* table, int size, int width) {
  factorise(table, size, width);
  for (int i = size - 1; i >= 0; --i)
    for (int c = size; c < width; ++c) {
      double& value = table[i * width + c];
      for (int j = i + 1; j < size; ++j) value -= table[i * width + j] * table[j * width + c];
      value /= table[i * width + i];
    }
}

}  // namespace ot
