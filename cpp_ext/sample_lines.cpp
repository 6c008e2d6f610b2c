// Eq. 1 of the contour paper: the image along each normal line.
#include "contour.hpp"

namespace ot {

OT_KERNEL void sample_lines(const Image& image, const double* lines, int count, int samples,
                            float step, float spread, float* profiles) {
  for (int m = 0; m < count; ++m, lines += 4) {
    const float nx = lines[2], ny = lines[3];
    for (int s = 0; s < samples; s += kLanes) {
      const Floats t = (iota() + (s - 0.5f * (samples - 1))) * step;
      const Floats x = float(lines[0]) + t * nx, y = float(lines[1]) + t * ny;
      Floats left[3] = {}, right[3] = {};
      sample(image, x - spread * ny, y + spread * nx, left);
      if (spread != 0) sample(image, x + spread * ny, y - spread * nx, right);
      for (int c = 0; c < image.channels; ++c)
        store(profiles + (std::ptrdiff_t(m) * image.channels + c) * samples + s,
              spread != 0 ? 0.5f * (left[c] + right[c]) : left[c], samples - s);
    }
  }
}

}  // namespace ot
