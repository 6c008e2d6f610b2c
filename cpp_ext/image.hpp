// A borrowed 8-bit image with any strides, and bilinear sampling of it.
#pragma once

#include <cstddef>
#include <cstdint>

#include "simd.hpp"

namespace ot {

struct Image {
  const uint8_t* data;
  int width, height, channels;  // channels is 1 or 3
  std::ptrdiff_t row_stride, column_stride, channel_stride;

  OT_INLINE const uint8_t* pixel(int column, int row) const {
    return data + row * row_stride + column * column_stride;
  }
};

OT_INLINE Ints on_image(const Image& image, Floats x, Floats y) {
  return (x >= 0) & (y >= 0) & (x <= float(image.width - 1)) & (y <= float(image.height - 1));
}

// Eight points at once, one vector a channel. The border is replicated.
OT_INLINE void sample(const Image& image, Floats x, Floats y, Floats* values) {
  x = clamp(x, 0, image.width - 1);
  y = clamp(y, 0, image.height - 1);
  const Ints column = truncate(min(x, splat(image.width > 1 ? image.width - 2 : 0)));
  const Ints row = truncate(min(y, splat(image.height > 1 ? image.height - 2 : 0)));
  const Floats fx = x - to_floats(column), fy = y - to_floats(row);
  const std::ptrdiff_t right = image.width > 1 ? image.column_stride : 0;
  const std::ptrdiff_t down = image.height > 1 ? image.row_stride : 0;
  const uint8_t* corner[kLanes];
  for (int i = 0; i < kLanes; ++i) corner[i] = image.pixel(column[i], row[i]);
  for (int c = 0; c < image.channels; ++c) {
    const auto taps = [&](int i) {
      const uint8_t* p = corner[i] + c * image.channel_stride;
      return int32_t(p[0] | p[right] << 8 | p[down] << 16 | uint32_t(p[down + right]) << 24);
    };
    const Ints packed = {taps(0), taps(1), taps(2), taps(3), taps(4), taps(5), taps(6), taps(7)};
    const Floats a = to_floats(packed & 255), b = to_floats(packed >> 8 & 255);
    const Floats d = to_floats(packed >> 16 & 255), e = to_floats(packed >> 24 & 255);
    const Floats top = a + fx * (b - a), bottom = d + fx * (e - d);
    values[c] = top + fy * (bottom - top);
  }
}

}  // namespace ot
