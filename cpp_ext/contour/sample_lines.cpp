// Eq. 1 of the contour paper: the image along each normal line.
#include <algorithm>

#include "../line_sampling.hpp"
#include "lines.hpp"

namespace ot {

OT_KERNEL void sample_lines(const Image& image, const double* lines, int count, int samples,
                            float step, float spread, float* profiles) {
  const int sides = spread != 0 ? 2 : 1;
  for (int m = 0; m < count; ++m, lines += 4)
    for (int first = 0; first < samples; first += kRun) {
      const int run = std::min(samples - first, kRun);
      const float nx = lines[2], ny = lines[3], t = (first - 0.5f * (samples - 1)) * step;
      float totals[3][kRun];
      for (int s = 0; s < run; s += kLanes)
        for (float* total : totals) store(total + s, splat(0));
      for (int side = 0; side < sides; ++side) {
        const float aside = side ? spread : -spread;
        add_line(image, lines[0] + t * nx + aside * ny, lines[1] + t * ny - aside * nx, step * nx,
                 step * ny, run, totals);
      }
      for (int c = 0; c < image.channels; ++c)
        for (int s = 0; s < run; s += kLanes)
          store(profiles + (std::ptrdiff_t(m) * image.channels + c) * samples + first + s,
                load(totals[c] + s) * (1.f / sides), run - s);
    }
}

}  // namespace ot
