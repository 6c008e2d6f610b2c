// The warp of a template: its first 2, 4, 6 or 8 parameters give a translation, a similarity,
// an affine map or a homography. In order: x, y, angle, log scale, stretch, shear, and the two
// of perspective. Those that are left out are zero.
#pragma once

#include <cmath>

#include "simd.hpp"

namespace ot {

constexpr int kMaxWarp = 8;

struct Warp {
  float h[9];  // row-major, from template units (its radius is one) to pixels

  // Pixels are counted from (left, top), in steps of `unit`.
  template <typename T>
  static OT_INLINE void matrix(const double* parameters, int size, double radius, double left,
                               double top, double unit, T* h) {
    T p[kMaxWarp];
    for (int i = 0; i < kMaxWarp; ++i) p[i] = i < size ? T(parameters[i]) : 0;
    const T scale = radius * std::exp(p[3]) / unit;
    const T c = scale * std::cos(p[2]), s = scale * std::sin(p[2]);
    const T x = (p[0] - left) / unit, y = (p[1] - top) / unit;
    h[0] = c * (1 + p[4]) - s * p[5] + x * p[6], h[1] = c * p[5] - s * (1 - p[4]) + x * p[7];
    h[3] = s * (1 + p[4]) + c * p[5] + y * p[6], h[4] = s * p[5] + c * (1 - p[4]) + y * p[7];
    h[2] = x, h[5] = y, h[6] = p[6], h[7] = p[7], h[8] = 1;
  }

  static OT_INLINE Warp of(const double* parameters, int size, double radius) {
    Warp warp;
    matrix(parameters, size, radius, 0, 0, 1, warp.h);
    return warp;
  }

  OT_INLINE Warp counted_from(float left, float top, float unit) const {
    Warp warp = *this;
    const float scale = 1 / unit;
    for (int i = 0; i < 3; ++i) {
      warp.h[i] = (h[i] - left * h[6 + i]) * scale;
      warp.h[3 + i] = (h[3 + i] - top * h[6 + i]) * scale;
    }
    return warp;
  }

  // From the units of `other`'s template to this one's.
  OT_INLINE Warp from(const Warp& other) const {
    const Warp a = counted_from(h[2], h[5], 1), b = other.counted_from(h[2], h[5], 1);
    const float d = 1 / (a.h[0] * a.h[4] - a.h[1] * a.h[3]);
    Warp out;
    for (int i = 0; i < 3; ++i) {
      out.h[i] = (a.h[4] * b.h[i] - a.h[1] * b.h[3 + i]) * d;
      out.h[3 + i] = (a.h[0] * b.h[3 + i] - a.h[3] * b.h[i]) * d;
      out.h[6 + i] = b.h[6 + i] - a.h[6] * out.h[i] - a.h[7] * out.h[3 + i];
    }
    return out;
  }

  // Returns the reciprocal of the homogeneous coordinate.
  template <typename T>
  OT_INLINE T apply(T u, T v, T& x, T& y) const {
    x = h[0] * u + h[1] * v + h[2], y = h[3] * u + h[4] * v + h[5];
    if (h[6] == 0 && h[7] == 0 && h[8] == 1) return T{} + 1;
    const T inverse = 1 / (h[6] * u + h[7] * v + h[8]);
    x *= inverse, y *= inverse;
    return inverse;
  }
};

}  // namespace ot
