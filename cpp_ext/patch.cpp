#include "patch.hpp"

#include <algorithm>
#include <cmath>

namespace ot {

OT_KERNEL void resample(const Image& image, const Grid& grid, int channels, int taps,
                        float* patch) {
  const float step_x = grid.width / grid.columns, step_y = grid.height / grid.rows;
  // A bilinear sample already averages over nearly two pixels.
  const int across = int(clamp(step_x / 2 + 0.9f, 1, taps));
  const int down = int(clamp(step_y / 2 + 0.9f, 1, taps));
  const float c = std::cos(grid.angle), s = std::sin(grid.angle), share = 1.f / (across * down);
  const int plane = grid.columns * grid.rows;
  for (int row = 0; row < grid.rows; ++row)
    for (int column = 0; column < grid.columns; column += kLanes) {
      Floats total[3] = {}, values[3] = {};
      for (int j = 0; j < down; ++j)
        for (int i = 0; i < across; ++i) {
          const Floats u = (iota() + (column + (i + 0.5f) / across)) * step_x - grid.width / 2;
          const float v = (row + (j + 0.5f) / down) * step_y - grid.height / 2;
          sample(image, c * u + (grid.x - s * v), s * u + (grid.y + c * v), values);
          for (int k = 0; k < 3; ++k) total[k] += values[k];
        }
      if (image.channels == 1) total[1] = total[2] = total[0];
      if (image.channels == 3 && channels == 1) total[0] = (total[0] + total[1] + total[2]) / 3;
      for (int k = 0; k < channels; ++k)
        store(patch + k * plane + row * grid.columns + column, total[k] * share,
              grid.columns - column);
    }
}

void shade(const Grid& grid, const Cover& cover, float* clear) {
  for (int row = 0; row < grid.rows; ++row) {
    const float y = grid.y + ((row + 0.5f) / grid.rows - 0.5f) * grid.height;
    const float v = (y - cover.top) / cover.height * cover.rows;
    if (!(v >= 0 && v < cover.rows)) continue;
    const float scale = cover.columns / cover.width, step = grid.width / grid.columns * scale;
    const float first = (grid.x - grid.width / 2 - cover.left) * scale + step / 2;
    for (int column = 0; column < grid.columns; ++column) {
      const float u = first + column * step;
      if (u >= 0 && u < cover.columns)
        clear[row * grid.columns + column] *= 1 - cover.opacity[int(v) * cover.columns + int(u)];
    }
  }
}

}  // namespace ot
