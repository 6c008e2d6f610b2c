#include "silhouette.hpp"

#include <algorithm>
#include <cmath>

namespace ot {
namespace {

constexpr int kColumns = kSilhouetteColumns, kRows = kSilhouetteRows, kCells = kSilhouetteCells;
constexpr float kSpread = 3 * 20 * 20;  // the squared distance at which a pixel half matches
constexpr float kMasked = 0.4f;         // the match of a masked pixel
constexpr float kOnBackground = 0.3f;   // what a pixel loses where the background shows
constexpr int kTaps = 3;

OT_INLINE Floats match(const float* patch, int plane, const float* mean) {
  Floats squares = splat(kSpread);
  for (int c = 0; c < 3; ++c) {
    const Floats d = load(patch + c * plane) - load(mean + c * kCells);
    squares += d * d;
  }
  return kSpread / squares;
}

OT_KERNEL void band_histograms(const float* colours, const float* weight, float* histograms) {
  std::fill_n(histograms, kBands * kBandBins, 0.f);
  for (int cell = 0; cell < kCells; cell += kLanes) {
    const Floats b = load(colours + cell), g = load(colours + kCells + cell);
    const Floats r = load(colours + 2 * kCells + cell), light = (b + g + r) / 3;
    // Clothes are often dark and dull, so the bins are finest there.
    Floats shade = clamp(sqrt(light / 255) * (kShades + 1) - 1.5f, 0, kShades - 1.001f);
    Floats red = clamp((r - g) / (light + 60) * 9 + 2, 0, kHues - 1.001f);
    Floats yellow = clamp(((r + g) / 2 - b) / (light + 60) * 9 + 2, 0, kHues - 1.001f);
    const Ints first = (truncate(shade) * kHues + truncate(red)) * kHues + truncate(yellow);
    for (Floats* v : {&shade, &red, &yellow}) *v -= to_floats(truncate(*v));
    float* bins = histograms + cell * kBands / kCells * kBandBins;
    for (int i = 0; i < 2; ++i)
      for (int j = 0; j < 2; ++j) {
        const Floats both = load(weight + cell) * (i ? shade : 1 - shade) * (j ? red : 1 - red);
        const Floats high = both * yellow, low = both - high;
        for (int lane = 0; lane < kLanes; ++lane) {
          float* bin = bins + first[lane] + (i * kHues + j) * kHues;
          bin[0] += low[lane], bin[1] += high[lane];
        }
      }
  }
}

// What a search looks through.
struct Window {
  int columns, rows;
  std::vector<float> colours, clear, neutral, foreground;
};

OT_KERNEL float placed(const Silhouette& model, const Window& window, int left, int top) {
  Floats total = {};
  for (int row = 0; row < kRows; ++row)
    for (int column = 0; column < kColumns; column += kLanes) {
      const int own = row * kColumns + column, at = (top + row) * window.columns + left + column;
      const Floats fit = match(&window.colours[at], window.clear.size(), &model.mean[own]);
      total +=
          load(&model.weight[own]) * load(&window.clear[at]) * (fit - load(&window.neutral[at]));
    }
  return sum(total);
}

float peak(float left, float middle, float right) {
  const float bend = 2 * middle - left - right;
  return bend > 1e-6f ? clamp((right - left) / (2 * bend), -0.5f, 0.5f) : 0;
}

void learn_shape(Silhouette& model, const Look& look, float rate) {
  if (look.foreground_share.value_or(0) > 0.25f)
    for (int i = 0; i < kCells; ++i) {
      const float shape = (0.15f + 0.85f * look.foreground[i]) * std::sqrt(upright_shape()[i]);
      model.weight[i] += rate * look.clear[i] * (shape - model.weight[i]);
    }
  for (int i = 0; i < kCells; ++i) model.opacity[i] = std::min(1.5f * model.weight[i], 1.f);
}

}  // namespace

const Cells& upright_shape() {
  static const Cells shape = [] {
    Cells cells;
    for (int i = 0; i < kCells; ++i) {
      const float x = (i % kColumns * 2.f / (kColumns - 1) - 1) / 0.72f;
      const float y = i / kColumns * 2.f / (kRows - 1) - 1;
      cells[i] = 1 / (1 + std::exp(5 * (x * x + y * y * y * y - 1)));
    }
    return cells;
  }();
  return shape;
}

Look::Look(const Picture& picture, const Box& box, const std::vector<Cover>& covers) {
  resample(picture.image, box.grid(kColumns, kRows, picture.image_scale), 3, kTaps, colours.data());
  clear_share(box.grid(kColumns, kRows), picture.bounds, covers, clear.data());
  foreground.fill(1);
  if (picture.foreground)
    resample(*picture.foreground, box.grid(kColumns, kRows, picture.foreground_scale), 1, kTaps,
             foreground.data());
  const Cells& shape = upright_shape();
  Cells weight;
  Floats whole = {}, seen = {}, moving = {};
  for (int i = 0; i < kCells; i += kLanes) {
    const Floats w = load(&shape[i]) * load(&clear[i]), f = load(&foreground[i]);
    whole += load(&shape[i]), seen += w, moving += w * f;
    store(&weight[i], w * (0.15f + 0.85f * f));
  }
  visibility = sum(seen) / sum(whole);
  if (picture.foreground) foreground_share = sum(moving) / (sum(seen) + 1e-6f);
  band_histograms(colours.data(), weight.data(), palette.data());
}

Silhouette::Silhouette(const Look& look)
    : mean(look.colours),
      weight(upright_shape()),
      palette(look.palette),
      on_foreground(look.foreground_share.value_or(0)) {
  learn_shape(*this, look, 0.8f);
}

SilhouetteMatch Silhouette::search(const Picture& picture, const Box& box, float spread_x,
                                   float spread_y, const std::vector<Cover>& covers) const {
  const float cell_x = box.width / kColumns, cell_y = box.height / kRows;
  const int across = 2 * int(clamp(1.25f * spread_x / cell_x + 0.5f, 1, 8));
  const int down = 2 * int(clamp(1.25f * spread_y / cell_y + 0.5f, 1, 4));
  const int columns = kColumns + 2 * across, rows = kRows + 2 * down, plane = columns * rows;
  const Box area = {box.x - across * cell_x, box.y - down * cell_y, columns * cell_x,
                    rows * cell_y};
  Window window = {columns,
                   rows,
                   std::vector<float>(3 * plane),
                   std::vector<float>(plane),
                   std::vector<float>(plane, kMasked),
                   std::vector<float>(plane, 1)};
  resample(picture.image, area.grid(columns, rows, picture.image_scale), 3, kTaps,
           window.colours.data());
  clear_share(area.grid(columns, rows), picture.bounds, covers, window.clear.data());
  if (picture.foreground) {
    resample(*picture.foreground, area.grid(columns, rows, picture.foreground_scale), 1, kTaps,
             window.foreground.data());
    const float loss = kOnBackground * std::min(on_foreground / 0.6f, 1.f);
    for (int i = 0; i < plane; ++i) window.neutral[i] += loss * (0.6f - window.foreground[i]);
  }

  float whole = 1e-6f, best = -1e30f;
  for (const float w : weight) whole += w;
  int left = across, top = down;
  const auto score = [&](int x, int y) { return placed(*this, window, x, y); };
  const auto attempt = [&](int x, int y) {
    if (x < 0 || x > 2 * across || y < 0 || y > 2 * down) return;
    const float u = (x - across) * cell_x / spread_x, v = (y - down) * cell_y / spread_y;
    const float posterior = score(x, y) - 0.01f * whole * (u * u + v * v);
    if (posterior > best) best = posterior, left = x, top = y;
  };
  // A chequerboard of places leaves no peak more than one cell from a sample.
  for (int y = 0; y <= 2 * down; ++y)
    for (int x = y % 2; x <= 2 * across; x += 2) attempt(x, y);
  for (int i = 1, x = left, y = top; i < 9; i += 2) attempt(x + i % 3 - 1, y + i / 3 - 1);

  const float here = score(left, top);
  float x = left - across, y = top - down, seen = 0;
  if (left > 0 && left < 2 * across) x += peak(score(left - 1, top), here, score(left + 1, top));
  if (top > 0 && top < 2 * down) y += peak(score(left, top - 1), here, score(left, top + 1));
  float moving = 0;
  for (int i = 0; i < kCells; ++i) {
    const int at = (top + i / kColumns) * columns + left + i % kColumns;
    seen += weight[i] * window.clear[at];
    moving += weight[i] * window.clear[at] * window.foreground[at];
  }
  // Where the background shows in place of the usual foreground, part of it is in the way.
  const float shown = on_foreground > 0.4f ? std::min(seen, moving / (0.9f * on_foreground)) : seen;
  return {box.x + x * cell_x, box.y + y * cell_y, here / (seen + 1e-6f), shown / whole};
}

float Silhouette::agreement(const Picture& picture, const Box& box, const Box& other) const {
  Colours colours;
  Cells shared;
  resample(picture.image, box.grid(kColumns, kRows, picture.image_scale), 3, kTaps, colours.data());
  clear_share(box.grid(kColumns, kRows), other, {}, shared.data());
  Floats total = {}, count = {};
  for (int i = 0; i < kCells; i += kLanes) {
    total += load(&shared[i]) * load(&weight[i]) * (match(&colours[i], kCells, &mean[i]) - kMasked);
    count += load(&shared[i]);
  }
  return sum(total) / (sum(count) + 1e-6f);
}

void Silhouette::learn(const Look& look, float rate, float palette_rate) {
  looks += 1;
  rate = std::max(rate, 1 / looks), palette_rate = std::max(palette_rate, 1 / looks);
  for (int c = 0; c < 3 * kCells; c += kCells)
    for (int i = 0; i < kCells; ++i)
      mean[c + i] += rate * look.clear[i] * (look.colours[c + i] - mean[c + i]);
  const float blend = palette_rate * look.visibility * look.visibility;
  // The floor keeps unused bins from decaying into slow denormal numbers.
  for (size_t i = 0; i < palette.size(); ++i)
    palette[i] += blend * (look.palette[i] + 1e-12f - palette[i]);
  if (look.foreground_share)
    on_foreground += palette_rate * (*look.foreground_share - on_foreground);
  learn_shape(*this, look, rate / 2);
}

}  // namespace ot
