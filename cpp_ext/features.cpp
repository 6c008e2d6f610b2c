#include "features.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace ot {
namespace {

constexpr int kAngles = 128;
constexpr float kPi = 3.14159265f;
constexpr float kDark = 40;          // grey levels, below which a hue fades, for it is mostly noise
constexpr float kChroma = 0.25f;     // over the brightness: half of the bins are for duller colours
constexpr float kToneWeight = 0.3f;  // the deviation of brightness and hue, against the gradients'
// The variances that noise alone gives the gradients, the brightness and the hue.
constexpr float kEdgeNoise = 0.05f, kLightNoise = 100, kHueNoise = 0.02f;

// Each direction's share in sixteen signed orientations.
const std::array<Cell, kAngles + 1> kVotes = [] {
  std::array<Cell, kAngles + 1> votes = {};
  for (int angle = 0; angle <= kAngles; ++angle)
    for (int bin = 0; bin < 8; ++bin) {
      const auto share = [&](int signed_bin) {
        return std::max(1 - std::abs(std::remainder(angle * 16.f / kAngles - signed_bin, 16.f)),
                        0.f);
      };
      votes[angle].a[bin] = share(bin), votes[angle].b[bin] = share(bin + 8);
    }
  return votes;
}();

const std::array<Cell, 8> kHarmonics = [] {
  std::array<Cell, 8> rows = {};
  for (int bin = 0; bin < 8; ++bin) {
    const float t = bin * kPi / 8;
    rows[bin].a = Floats{std::cos(t), std::sin(t), std::cos(3 * t), std::sin(3 * t)} / 2;
  }
  return rows;
}();

OT_INLINE Ints direction(Floats x, Floats y) {
  const Floats ax = abs(x), ay = abs(y), ratio = min(ax, ay) / (max(ax, ay) + 1e-6f);
  Floats turn = ratio * (0.125f + 0.0435f * (1 - ratio));  // the arctangent, in turns
  turn = ay > ax ? 0.25f - turn : turn;
  turn = x < 0 ? 0.5f - turn : turn;
  turn = y < 0 ? 1 - turn : turn;
  return truncate(clamp(turn, 0, 1) * kAngles + 0.5f);
}

// The gradients along one row.
OT_INLINE void gradients(const float* pixels, int side, int y, float* magnitude, int32_t* angle) {
  float across[kViewSide], along[kViewSide];
  const int up = y > 0 ? -side : 0, down = y + 1 < side ? side : 0;
  for (int x = 0; x < side; x += kLanes) {
    const float* p = pixels + y * side + x;
    const Floats left = x ? load(p - 1) : Floats{p[0], p[0], p[1], p[2], p[3], p[4], p[5], p[6]};
    const Floats right =
        x + kLanes < side ? load(p + 1) : Floats{p[1], p[2], p[3], p[4], p[5], p[6], p[7], p[7]};
    const Floats dx = right - left, dy = load(p + down) - load(p + up);
    store(magnitude + x, sqrt(dx * dx + dy * dy)), store(across + x, dx), store(along + x, dy);
  }
  // Apart, the two loops' long chains of arithmetic overlap far better.
  for (int x = 0; x < side; x += kLanes)
    *reinterpret_cast<Ints*>(angle + x) = direction(load(across + x), load(along + x));
}

// Every pixel votes in the four nearest cells.
OT_INLINE void vote(const float* pixels, int side, Cell* cells) {
  const int count = side / kCellSide;
  std::fill_n(cells, count * count, Cell{});
  float magnitude[kViewSide];
  int32_t angle[kViewSide];
  for (int y = 0; y < side; ++y) {
    gradients(pixels, side, y, magnitude, angle);
    const int row = y / kCellSide, phase = y % kCellSide;
    const float own = phase == 0 || phase == 3 ? 0.625f : 0.875f;
    Cell* near = cells + row * count;
    Cell* far = cells + std::clamp(row + (phase < 2 ? -1 : 1), 0, count - 1) * count;
    const auto deposit = [&](int column, const Cell& v) __attribute__((always_inline)) {
      near[column].a += own * v.a, near[column].b += own * v.b;
      far[column].a += (1 - own) * v.a, far[column].b += (1 - own) * v.b;
    };
    Cell previous = {}, carried = {};
    for (int column = 0; column < count; ++column) {
      Cell v[4];
      for (int i = 0; i < 4; ++i) {
        const Cell& votes = kVotes[angle[4 * column + i]];
        v[i] = {votes.a * magnitude[4 * column + i], votes.b * magnitude[4 * column + i]};
      }
      const Cell left = {0.375f * v[0].a + 0.125f * v[1].a, 0.375f * v[0].b + 0.125f * v[1].b};
      const Cell right = {0.375f * v[3].a + 0.125f * v[2].a, 0.375f * v[3].b + 0.125f * v[2].b};
      if (column)
        deposit(column - 1, {previous.a + left.a, previous.b + left.b});
      else
        carried = left;
      previous = {v[0].a + v[1].a + v[2].a + v[3].a - left.a - right.a + carried.a,
                  v[0].b + v[1].b + v[2].b + v[3].b - left.b - right.b + carried.b};
      carried = right;
    }
    deposit(count - 1, {previous.a + carried.a, previous.b + carried.b});
  }
}

}  // namespace

OT_KERNEL void gradient_features(const float* pixels, int side, Cell* cells) {
  vote(pixels, side, cells);
  const int count = side / kCellSide;
  constexpr int kStride = kViewCells + 2 * kLanes;
  float energy[kViewCells + 2][kStride] = {}, gain[kViewCells + 1][kStride];
  for (int y = 0; y < count; ++y) {
    for (int x = 0; x < count; ++x) {
      const Floats both = cells[y * count + x].a + cells[y * count + x].b;
      energy[y + 1][x + 1] = sum(both * both);
    }
    energy[y + 1][0] = energy[y + 1][1], energy[y + 1][count + 1] = energy[y + 1][count];
  }
  std::copy_n(energy[1], kStride, energy[0]);
  std::copy_n(energy[count], kStride, energy[count + 1]);
  // The floor keeps sensor noise on plain surfaces from counting as texture.
  constexpr float kFloor = 12000;
  for (int y = 0; y <= count; ++y)
    for (int x = 0; x <= count; x += kLanes)
      store(gain[y] + x, 1 / sqrt(load(energy[y] + x) + load(energy[y] + x + 1) + kFloor +
                                  load(energy[y + 1] + x) + load(energy[y + 1] + x + 1)));
  const Floats cap = splat(0.2f);  // Dalal and Triggs's
  for (int y = 0; y < count; ++y)
    for (int x = 0; x < count; ++x) {
      Cell& cell = cells[y * count + x];
      Floats plain = {}, lean = {}, harmonics = {};
      for (const float g : {gain[y][x], gain[y][x + 1], gain[y + 1][x], gain[y + 1][x + 1]}) {
        plain += min((cell.a + cell.b) * g, cap);
        lean += min(cell.a * g, cap) - min(cell.b * g, cap);
      }
      for (int bin = 0; bin < 8; ++bin) harmonics += lean[bin] * kHarmonics[bin].a;
      cell = {plain, harmonics};
    }
}

OT_KERNEL void View::cut(const Image& image, const Grid& where, const float* odds,
                         const float* gains) {
  constexpr int kPlane = kColourSide * kColourSide;
  grid = {where.x, where.y, where.width, where.height, where.angle, kViewCells, kViewCells};
  bounds = {0, 0, float(image.width), float(image.height)};
  float colour[3 * kPlane];
  sample_view(image, grid, brightness.data(), colour);
  if (const float gain = (gains[0] + gains[1] + gains[2]) / 3; gain != 1)
    for (float& value : brightness) value *= gain;
  gradient_features(brightness.data(), kViewSide, cells.data());

  float tone[4 * kViewArea] = {};  // planes of cells: brightness, red, yellow and odds
  for (int y = 0; y < kColourSide; ++y)
    for (int x = 0; x < kColourSide; x += kLanes) {
      Floats bgr[3];
      for (int c = 0; c < 3; ++c)
        bgr[c] = gains[c] * load(colour + c * kPlane + y * kColourSide + x);
      const Floats light = (bgr[0] + bgr[1] + bgr[2]) / 3, dim = 1 / (light + kDark);
      const Floats red = (bgr[2] - bgr[1]) * dim, yellow = ((bgr[2] + bgr[1]) / 2 - bgr[0]) * dim;
      // Dull colours are the common ones, so their bins are the finest.
      const Floats r = red / (abs(red) + kChroma), w = yellow / (abs(yellow) + kChroma);
      const Ints bin = truncate(clamp(light / 16, 0, 15)) * 256 +
                       truncate(clamp(r * 8 + 7.5f, 0, 15)) * 16 +
                       truncate(clamp(w * 8 + 7.5f, 0, 15));
      *reinterpret_cast<Ints*>(&bins[y * kColourSide + x]) = bin;
      const Floats own = (Floats)gather(reinterpret_cast<const int32_t*>(odds), bin);
      float* to = tone + y / 2 * kViewCells + x / 2;
      const Floats planes[4] = {light, r, w, own};
      for (const Floats& v : planes) {
        for (int i = 0; i < 4; ++i) to[i] += (v[2 * i] + v[2 * i + 1]) / 4;
        to += kViewArea;
      }
    }

  std::copy_n(tone + 3 * kViewArea, kViewArea, chance.begin());

  // Every feature is taken against the view's mean, so that a masked cell says nothing.
  Cell mean = {}, square = {};
  for (int i = 0; i < kViewArea; ++i) {
    for (int k = 0; k < 4; ++k) cells[i].b[4 + k] = tone[k * kViewArea + i];
    mean.a += cells[i].a, mean.b += cells[i].b;
    square.a += cells[i].a * cells[i].a, square.b += cells[i].b * cells[i].b;
  }
  mean = {mean.a / kViewArea, mean.b / kViewArea};
  const Floats spread = square.b / kViewArea - mean.b * mean.b;
  const float edges =
      sum(square.a / kViewArea - mean.a * mean.a) + spread[0] + spread[1] + spread[2] + spread[3];
  const float g = 1 / std::sqrt(edges + kEdgeNoise);
  const float light = kToneWeight / std::sqrt(std::max(spread[4], 0.f) + kLightNoise);
  const float hue = kToneWeight / std::sqrt(spread[5] + spread[6] + kHueNoise);
  const Floats scales = {g, g, g, g, light, hue, hue, 1};
  for (Cell& cell : cells) cell = {(cell.a - mean.a) * g, (cell.b - mean.b) * scales};
}

}  // namespace ot
