// Bilinear samples at even steps along a line. The border is replicated.
#pragma once

#include <cstdlib>

#include "image.hpp"

namespace ot {

constexpr int kRun = 128;  // samples at most

OT_INLINE bool is_packed(const Image& image) {
  return image.column_stride == image.channels &&
         (image.channels == 1 || image.channel_stride == 1);
}

// Addresses, loads and arithmetic each get their own loop, which is several times faster than
// gathering eight points at a time. It rounds as `sample` does, so layout changes no result.
template <int Depth>
OT_INLINE void add_packed_line(const Image& image, float x0, float y0, float dx, float dy,
                               int count, float (*totals)[kRun]) {
  float fx[kRun], fy[kRun];
  int32_t at[kRun], corner[4][kRun];
  for (int i = 0; i < count; i += kLanes) {
    const Floats x = clamp(x0 + (iota() + float(i)) * dx, 0, image.width - 1);
    const Floats y = clamp(y0 + (iota() + float(i)) * dy, 0, image.height - 1);
    const Ints column = truncate(min(x, splat(image.width - 2)));
    const Ints row = truncate(min(y, splat(image.height - 2)));
    store(fx + i, x - to_floats(column)), store(fy + i, y - to_floats(row));
    *reinterpret_cast<Ints*>(at + i) = row * int32_t(image.row_stride) + column * Depth;
  }
  for (int i = 0; i < padded(count); ++i)
    for (int k = 0; k < 2; ++k) {
      const uint8_t* p = image.data + at[i] + k * image.row_stride;
      if (Depth == 1) {
        corner[2 * k][i] = p[0], corner[2 * k + 1][i] = p[1] << 8;
      } else {  // the right pixel is read with the byte before it, which always exists
        std::memcpy(&corner[2 * k][i], p, 4), std::memcpy(&corner[2 * k + 1][i], p + 2, 4);
      }
    }
  for (int i = 0; i < count; i += kLanes)
    for (int c = 0; c < Depth; ++c) {
      Floats v[4];
      for (int k = 0; k < 4; ++k)
        v[k] = to_floats(*reinterpret_cast<Ints*>(corner[k] + i) >> 8 * (c + k % 2) & 255);
      const Floats top = v[0] + load(fx + i) * (v[1] - v[0]);
      const Floats bottom = v[2] + load(fx + i) * (v[3] - v[2]);
      store(totals[c] + i, load(totals[c] + i) + (top + load(fy + i) * (bottom - top)));
    }
}

// Adds the samples to a row of totals for each channel, up to a whole number of vectors.
OT_INLINE void add_line(const Image& image, float x, float y, float dx, float dy, int count,
                        float (*totals)[kRun]) {
  if (is_packed(image) && image.width > 1 && image.height > 1 &&
      std::abs(image.row_stride) < (1 << 30) &&
      std::abs(image.row_stride) * image.height < (1 << 30)) {
    if (image.channels == 3) return add_packed_line<3>(image, x, y, dx, dy, count, totals);
    return add_packed_line<1>(image, x, y, dx, dy, count, totals);
  }
  for (int i = 0; i < count; i += kLanes) {
    Floats values[3];
    sample(image, x + (iota() + float(i)) * dx, y + (iota() + float(i)) * dy, values);
    for (int c = 0; c < image.channels; ++c) store(totals[c] + i, load(totals[c] + i) + values[c]);
  }
}

}  // namespace ot
