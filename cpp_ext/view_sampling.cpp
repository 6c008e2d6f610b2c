#include "view_sampling.hpp"

#include <algorithm>
#include <cmath>

#include "line_sampling.hpp"

namespace ot {
namespace {

// One row's samples. Addresses, loads and arithmetic each get a loop, which is the fastest.
struct Row {
  int32_t column[kViewSide], row[kViewSide];  // of the upper left pixel
  float fx[kViewSide], fy[kViewSide];
  int32_t corner[4][kViewSide];  // blue, green and red bytes; or one grey byte
};

OT_INLINE Ints& ints(int32_t* at) { return *reinterpret_cast<Ints*>(at); }

OT_INLINE void locate(float start, float step, int length, int gap, int32_t* pixel, float* share) {
  for (int i = 0; i < kViewSide; i += kLanes) {
    const Floats at = clamp(start + (iota() + float(i)) * step, 0, length - 1);
    const Ints first = truncate(clamp(at - (gap - 1) / 2.f, 0, length - 1 - gap));
    ints(pixel + i) = first;
    store(share + i, (at - to_floats(first)) * (1.f / std::max(gap, 1)));
  }
}

// The samples of a turned or sparse row are too far apart for the processor to see them coming.
OT_INLINE void prefetch(const Image& image, int down, const Row& r) {
  for (int i = 0; i < kViewSide; i += 4) {
    const uint8_t* p = image.pixel(r.column[i], r.row[i]);
    __builtin_prefetch(p), __builtin_prefetch(p + down * image.row_stride);
  }
}

OT_INLINE void fetch(const Image& image, int across, int down, Row& r) {
  const std::ptrdiff_t right = across * image.column_stride, below = down * image.row_stride;
  const std::ptrdiff_t next = image.channel_stride, offsets[] = {0, right, below, below + right};
  const auto first = [&](int i) { return image.pixel(r.column[i], r.row[i]); };
  if (image.channels == 1) {
    for (int i = 0; i < kViewSide; ++i)
      for (int k = 0; k < 4; ++k) r.corner[k][i] = first(i)[offsets[k]];
  } else if (is_packed(image) && across) {
    // A right pixel is read with the byte before it, and a left one with the byte after it.
    for (int i = 0; i < kViewSide; ++i) {
      const uint8_t* p = first(i);
      for (int k = 0; k < 4; ++k) std::memcpy(&r.corner[k][i], p + offsets[k] - k % 2, 4);
    }
    for (int i = 0; i < kViewSide; i += kLanes)
      ints(r.corner[1] + i) >>= 8, ints(r.corner[3] + i) >>= 8;
  } else {
    for (int i = 0; i < kViewSide; ++i)
      for (int k = 0; k < 4; ++k) {
        const uint8_t* p = first(i) + offsets[k];
        r.corner[k][i] = p[0] | p[next] << 8 | p[2 * next] << 16;
      }
  }
}

}  // namespace

OT_KERNEL void sample_view(const Image& frame, const Grid& grid, float* brightness, float* colour) {
  const Image image = frame;  // a copy, which no store can alias
  const float c = std::cos(grid.angle), s = std::sin(grid.angle);
  const float step_x = grid.width / kViewSide, step_y = grid.height / kViewSide;
  const auto gap = [](float a, float b, int length) {
    return std::min(int(clamp(std::hypot(a, b) / 2 + 0.75f, 1, 1e4f)), length - 1);
  };
  const int across = gap(c * step_x, s * step_y, image.width);
  const int down = gap(s * step_x, c * step_y, image.height);
  const bool grey = image.channels == 1;

  const auto place = [&](int y, Row& r) __attribute__((always_inline)) {
    const float u = (step_x - grid.width) / 2, v = (y + 0.5f) * step_y - grid.height / 2;
    locate(grid.x + c * u - s * v, c * step_x, image.width, across, r.column, r.fx);
    locate(grid.y + s * u + c * v, s * step_x, image.height, down, r.row, r.fy);
    prefetch(image, down, r);
  };
  Row rows[2];
  place(0, rows[0]);
  int32_t blue_red[kViewSide], green[kViewSide];  // sums over two rows, in 16 bits each
  for (int y = 0; y < kViewSide; ++y, brightness += kViewSide) {
    Row& r = rows[y % 2];
    place(y + 1, rows[(y + 1) % 2]);
    fetch(image, across, down, r);
    for (int i = 0; i < kViewSide; i += kLanes) {
      Floats light[4];
      Ints outer = y % 2 ? ints(blue_red + i) : Ints{}, inner = y % 2 ? ints(green + i) : Ints{};
      for (int k = 0; k < 4; ++k) {
        const Ints pixel = ints(r.corner[k] + i);
        const Ints pair = grey ? pixel | pixel << 16 : pixel & 0xff00ff;
        const Ints middle = grey ? pixel : pixel >> 8 & 255;
        light[k] = to_floats(((pair + (pair >> 16)) & 0xffff) + middle);
        outer += pair, inner += middle;
      }
      ints(blue_red + i) = outer, ints(green + i) = inner;
      const Floats top = light[0] + load(r.fx + i) * (light[1] - light[0]);
      const Floats bottom = light[2] + load(r.fx + i) * (light[3] - light[2]);
      store(brightness + i, (top + load(r.fy + i) * (bottom - top)) * (1.f / 3));
    }
    if (y % 2 == 0) continue;
    constexpr int kPlane = kColourSide * kColourSide;
    float* __restrict out = colour + y / 2 * kColourSide;
    for (int x = 0; x < kColourSide; ++x) {
      const int32_t pair = blue_red[2 * x] + blue_red[2 * x + 1];
      out[x] = (pair & 0xffff) / 16.f, out[2 * kPlane + x] = (pair >> 16) / 16.f;
      out[kPlane + x] = (green[2 * x] + green[2 * x + 1]) / 16.f;
    }
  }
}

}  // namespace ot
