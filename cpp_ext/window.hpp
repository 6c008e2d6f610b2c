// The part of a frame around one target, reduced and packed for fast look-up. It is made once a
// frame and shared by every candidate and hypothesis.
#pragma once

#include <vector>

#include "image.hpp"

namespace ot {

enum Level { kFine, kCoarse };

struct Window {
  int width, height;
  double left, top, unit;          // its first pixel's centre, and its pixel size, in the frame
  std::vector<int32_t> pixels[2];  // three channels of a byte each: lightly and well blurred

  Window(const Image& features, double left, double top, double unit);

  OT_INLINE Ints contains(Floats x, Floats y) const {
    return (x > -0.5f) & (y > -0.5f) & (x < width - 0.5f) & (y < height - 0.5f);
  }

  OT_INLINE void nearest(Level level, Floats x, Floats y, Floats* values) const {
    const Ints at =
        truncate(clamp(y + 0.5f, 0, height - 1)) * width + truncate(clamp(x + 0.5f, 0, width - 1));
    const Ints packed = gather(pixels[level].data(), at);
    for (int c = 0; c < 3; ++c) values[c] = channel(packed, c);
  }

  // Values, and their derivatives along x and y.
  OT_INLINE void bilinear(Level level, Floats x, Floats y, Floats* values, Floats* along_x,
                          Floats* along_y) const {
    x = clamp(x, 0, width - 1), y = clamp(y, 0, height - 1);
    const Ints column = truncate(x), row = truncate(y), at = row * width + column;
    const Floats fx = x - to_floats(column), fy = y - to_floats(row);
    const int32_t* p = pixels[level].data();  // padded by a row and a pixel
    const Ints taps[] = {gather(p, at), gather(p + 1, at), gather(p + width, at),
                         gather(p + width + 1, at)};
    for (int c = 0; c < 3; ++c) {
      const Floats a = channel(taps[0], c), b = channel(taps[1], c) - a;
      const Floats d = channel(taps[2], c), e = channel(taps[3], c) - d;
      along_y[c] = d - a + fx * (e - b);
      along_x[c] = b + fy * (e - b);
      values[c] = a + fx * b + fy * along_y[c];
    }
  }

 private:
  static OT_INLINE Floats channel(Ints packed, int c) { return to_floats(packed >> (8 * c) & 255); }
};

}  // namespace ot
