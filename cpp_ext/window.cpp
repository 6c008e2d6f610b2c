#include "window.hpp"

#include <algorithm>

namespace ot {
namespace {

// (a + 2 b + c) / 4 in each of the three bytes.
OT_INLINE int32_t blend(int32_t a, int32_t b, int32_t c, int32_t half) {
  constexpr int32_t kEven = 0xff00ff, kOdd = 0xff00;
  const int32_t even = (a & kEven) + 2 * (b & kEven) + (c & kEven) + half * 0x10001;
  const int32_t odd = (a & kOdd) + 2 * (b & kOdd) + (c & kOdd) + half * 0x100;
  return (even >> 2 & kEven) | (odd >> 2 & kOdd);
}

// The binomial kernel [1 2 1] along both axes, with the border replicated. The two passes round
// in opposite ways, so that it adds no bias.
OT_KERNEL void blur(int32_t* pixels, int32_t* __restrict spare, int width, int height) {
  for (int y = 0; y < height; ++y) {
    const int32_t *row = pixels + y * width, last = width - 1;
    int32_t* out = spare + y * width;
    for (int x = 1; x < last; ++x) out[x] = blend(row[x - 1], row[x], row[x + 1], 2);
    out[0] = blend(row[0], row[0], row[std::min(1, last)], 2);
    out[last] = blend(row[std::max(last - 1, 0)], row[last], row[last], 2);
  }
  for (int y = 0; y < height; ++y) {
    const int32_t *row = spare + y * width, *up = y ? row - width : row;
    const int32_t* down = y + 1 < height ? row + width : row;
    for (int x = 0; x < width; ++x) pixels[y * width + x] = blend(up[x], row[x], down[x], 1);
  }
}

}  // namespace

Window::Window(const Image& features, double left, double top, double unit)
    : width(features.width), height(features.height), left(left), top(top), unit(unit) {
  std::vector<int32_t>& fine = pixels[kFine];
  fine.resize(std::size_t(height + 1) * width + 1);
  const std::ptrdiff_t next = features.channel_stride;
  for (int y = 0; y < height; ++y) {
    const uint8_t* p = features.pixel(0, y);
    for (int x = 0; x < width; ++x, p += features.column_stride)
      fine[y * width + x] = p[0] | p[next] << 8 | p[2 * next] << 16;
  }
  std::vector<int32_t> spare(fine.size());
  blur(fine.data(), spare.data(), width, height);
  pixels[kCoarse] = fine;
  for (int pass = 0; pass < 2; ++pass) blur(pixels[kCoarse].data(), spare.data(), width, height);
}

}  // namespace ot
