// Gradient and colour features on a grid of cells, sixteen to a cell.
#pragma once

#include <vector>

#include "view_sampling.hpp"

namespace ot {

constexpr int kCellSide = 4;                       // pixels
constexpr int kViewCells = kViewSide / kCellSide;  // a side
constexpr int kViewArea = kViewCells * kViewCells;
constexpr int kChannels = 16, kColourBins = 4096;

// `a` holds eight orientations without sign. `b` holds the first and third circular harmonics of
// the signed orientations, then brightness, two opponent colours and the colour's target odds.
struct Cell {
  Floats a, b;
};

// Felzenszwalb's histograms of oriented gradients, from a square grey image whose side is a
// multiple of eight. The colour features are left at zero.
void gradient_features(const float* pixels, int side, Cell* cells);

// The surroundings of a target, resampled so that it always has the same size and angle.
struct View {
  // `odds` gives each colour bin's chance of being the target's. `gains` multiply blue, green and
  // red, and so undo a change of light.
  void cut(const Image& image, const Grid& where, const float* odds, const float* gains);
  // Masks what is off the image or under a cover, and nothing else.
  void mask(const std::vector<Cover>& covers) { clear_share(grid, bounds, covers, clear.data()); }

  Box bounds = {0, 0, 1, 1};
  Grid grid = {0, 0, 1, 1, 0, kViewCells, kViewCells};
  std::vector<float> brightness = std::vector<float>(kViewSide * kViewSide);
  std::vector<int32_t> bins = std::vector<int32_t>(4 * kViewArea);  // of every 2x2 pixels
  // That each cell's colours are the target's.
  std::vector<float> chance = std::vector<float>(kViewArea);
  std::vector<float> clear = std::vector<float>(kViewArea);  // the unmasked share of each cell
  std::vector<Cell> cells = std::vector<Cell>(kViewArea);
};

}  // namespace ot
