#include "patch.hpp"

#include <algorithm>
#include <cmath>

#include "line_sampling.hpp"

namespace ot {
namespace {

constexpr int kCacheLine = 64;  // bytes
typedef float Quad __attribute__((vector_size(16), aligned(4), may_alias));

// The pixels under each cell of one axis, and their weights. Every cell has `count` of them.
struct Footprints {
  int count, first, last;
  std::vector<int> pixel;
  std::vector<float> weight;

  Footprints(float centre, float length, int cells, int pixels, int taps) {
    const float step = clamp(length / cells, 1e-4f, 1e5f), span = std::max(step, 1.f);
    const float start = clamp(centre, -1e6f, 1e6f) + 0.5f - (cells - 1) * step / 2 - span / 2;
    const bool sparse = span > taps;
    count = sparse ? taps : int(std::ceil(span)) + 1;
    pixel.resize(cells * count), weight.resize(cells * count);
    for (int cell = 0, at = 0; cell < cells; ++cell) {
      const float low = start + cell * step, whole = std::floor(low);
      for (int i = 0; i < count; ++i, ++at) {
        const float p = sparse ? low + (i + 0.5f) * span / count : whole + i;
        const float inside = std::min(p + 1, low + span) - std::max(p, low);
        pixel[at] = int(clamp(p, 0, pixels - 1));
        weight[at] = sparse ? 1.f / count : std::max(inside, 0.f) / span;
      }
    }
    first = *std::min_element(pixel.begin(), pixel.end());
    last = *std::max_element(pixel.begin(), pixel.end());
  }
};

// Blends whole rows first, which is one pass over consecutive bytes.
OT_INLINE void upright(const Image& image, const Grid& grid, int channels, int taps, float* patch) {
  Footprints across(grid.x, grid.width, grid.columns, image.width, taps);
  const Footprints down(grid.y, grid.height, grid.rows, image.height, taps);
  const int depth = image.channels, length = (across.last - across.first + 1) * depth;
  const int plane = grid.columns * grid.rows;
  for (int& pixel : across.pixel) pixel = (pixel - across.first) * depth;
  std::vector<float> blended(length + 3);
  float* __restrict line = blended.data();
  const auto source = [&](int row, int tap) {
    return image.pixel(across.first, down.pixel[row * down.count + tap]);
  };
  for (int row = 0; row < grid.rows; ++row, patch += grid.columns) {
    for (int j = 0; j < down.count; ++j) {
      const float weight = down.weight[row * down.count + j];
      const uint8_t* __restrict from = source(row, j);
      // The rows are apart, so the processor does not see the next one coming.
      const uint8_t* next = source(std::min(row + 1, grid.rows - 1), j);
      for (int i = 0; i < length; i += kCacheLine) __builtin_prefetch(next + i);
      if (j == 0)
        for (int i = 0; i < length; ++i) line[i] = weight * from[i];
      else if (weight > 0)
        for (int i = 0; i < length; ++i) line[i] += weight * from[i];
    }
    const int* pixel = across.pixel.data();
    const float* weight = across.weight.data();
    for (int column = 0; column < grid.columns; ++column) {
      Quad total = {};
      for (int i = 0; i < across.count; ++i)
        total += *weight++ * *reinterpret_cast<const Quad*>(line + *pixel++);
      if (channels == 1) {
        patch[column] = depth == 1 ? total[0] : (total[0] + total[1] + total[2]) * (1.f / 3);
        continue;
      }
      patch[column] = total[0];
      patch[plane + column] = depth == 1 ? total[0] : total[1];
      patch[2 * plane + column] = depth == 1 ? total[0] : total[2];
    }
  }
}

OT_INLINE void turned(const Image& image, const Grid& grid, int channels, int taps, float* patch) {
  const float step_x = grid.width / grid.columns, step_y = grid.height / grid.rows;
  // A bilinear sample already averages over nearly two pixels.
  const int across = int(clamp(step_x / 2 + 0.7f, 1, (taps + 1) / 2));
  const int down = int(clamp(step_y / 2 + 0.7f, 1, (taps + 1) / 2));
  const float c = std::cos(grid.angle), s = std::sin(grid.angle), share = 1.f / (across * down);
  const int plane = grid.columns * grid.rows;
  for (int row = 0; row < grid.rows; ++row)
    for (int first = 0; first < grid.columns; first += kRun) {
      const int count = std::min(grid.columns - first, kRun);
      float totals[3][kRun];
      for (float* total : totals) std::fill_n(total, padded(count), 0.f);
      for (int tap = 0; tap < across * down; ++tap) {
        const float u = (first + (tap % across + 0.5f) / across) * step_x - grid.width / 2;
        const float v = (row + (tap / across + 0.5f) / down) * step_y - grid.height / 2;
        const float x = grid.x + c * u - s * v, y = grid.y + s * u + c * v;
        add_line(image, x, y, c * step_x, s * step_x, count, totals);
      }
      for (int k = 0; k < channels; ++k)
        for (int i = 0; i < count; i += kLanes) {
          Floats value = load(totals[k % image.channels] + i);
          if (image.channels > channels)
            value = (value + load(totals[1] + i) + load(totals[2] + i)) * (1.f / 3);
          store(patch + k * plane + row * grid.columns + first + i, value * share, count - i);
        }
    }
}

// Calls `paint` with each cell of a grid that lies on the cover, and its opacity there.
template <typename Paint>
void under(const Grid& grid, const Cover& cover, Paint paint) {
  const float c = std::cos(grid.angle), s = std::sin(grid.angle), step = grid.width / grid.columns;
  const float kx = cover.columns / cover.box.width, ky = cover.rows / cover.box.height;
  for (int row = 0; row < grid.rows; ++row) {
    const float x = (step - grid.width) / 2, y = ((row + 0.5f) / grid.rows - 0.5f) * grid.height;
    const float u0 = (grid.x + 0.5f + c * x - s * y - cover.box.x) * kx;
    const float v0 = (grid.y + 0.5f + s * x + c * y - cover.box.y) * ky;
    if (s == 0 && !(v0 >= 0 && v0 < cover.rows)) continue;
    for (int column = 0; column < grid.columns; ++column) {
      const float u = u0 + column * (c * step * kx), v = v0 + column * (s * step * ky);
      if (u >= 0 && u < cover.columns && v >= 0 && v < cover.rows)
        paint(row * grid.columns + column, cover.opacity[int(v) * cover.columns + int(u)]);
    }
  }
}

}  // namespace

OT_KERNEL void resample(const Image& image, const Grid& grid, int channels, int taps,
                        float* patch) {
  // Where most of each row would be skipped, single samples are cheaper.
  if (grid.angle == 0 && is_packed(image) && grid.width < 3.f * taps * grid.columns)
    upright(image, grid, channels, taps, patch);
  else
    turned(image, grid, channels, taps, patch);
}

void clear_share(const Grid& grid, const Box& bounds, const std::vector<Cover>& covers,
                 float* clear) {
  const float c = std::abs(std::cos(grid.angle)), s = std::abs(std::sin(grid.angle));
  const float across = (c * grid.width + s * grid.height) / 2;
  const float down = (s * grid.width + c * grid.height) / 2;
  const bool within = grid.x - across >= bounds.x &&
                      grid.x + across + 1 <= bounds.x + bounds.width && grid.y - down >= bounds.y &&
                      grid.y + down + 1 <= bounds.y + bounds.height;
  const float opaque = 1;
  std::fill_n(clear, grid.columns * grid.rows, float(within));
  if (!within) under(grid, {bounds, &opaque, 1, 1}, [&](int cell, float) { clear[cell] = 1; });
  for (const Cover& cover : covers)
    under(grid, cover, [&](int cell, float opacity) { clear[cell] *= 1 - opacity; });
}

}  // namespace ot
