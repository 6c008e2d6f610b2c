// The elementary tracker's appearance model: a mean image M and a foreground probability W.
#pragma once

#include <array>
#include <optional>

#include "patch.hpp"

namespace ot {

constexpr int kSilhouetteColumns = 16, kSilhouetteRows = 32;
constexpr int kSilhouetteCells = kSilhouetteColumns * kSilhouetteRows;
constexpr int kBands = 4, kShades = 8, kHues = 5, kBandBins = kShades * kHues * kHues;
using Cells = std::array<float, kSilhouetteCells>;
using Colours = std::array<float, 3 * kSilhouetteCells>;
using Palette = std::array<float, kBands * kBandBins>;  // colour histograms of horizontal bands

// A frame and its foreground mask. Either may be reduced; boxes are in full-size pixels.
struct Picture {
  Box bounds;
  Image image;
  float image_scale;
  std::optional<Image> foreground;
  float foreground_scale;
};

// W before anything is known.
const Cells& upright_shape();

// What a box holds in one picture.
struct Look {
  Look(const Picture& picture, const Box& box, const std::vector<Cover>& covers);

  Colours colours;
  Cells clear, foreground;
  Palette palette;
  float visibility;
  std::optional<float> foreground_share;
};

struct SilhouetteMatch {
  float x, y;    // of the box
  float margin;  // the mean match of the uncovered pixels, above that of a masked one
  float visibility;
};

struct Silhouette {
  explicit Silhouette(const Look& look);

  // The best place near a predicted box, given the prediction's standard deviations. A pixel's
  // match is 1 / (1 + (colour difference / sigma)^2), less a penalty on the background.
  SilhouetteMatch search(const Picture& picture, const Box& box, float spread_x, float spread_y,
                         const std::vector<Cover>& covers) const;
  // The mean of W * (match - a masked pixel's) where `box` meets `other`, with nothing masked.
  float agreement(const Picture& picture, const Box& box, const Box& other) const;
  // Blends in the uncovered pixels. The first looks count for more.
  void learn(const Look& look, float rate, float palette_rate);

  Colours mean;
  Cells weight, opacity;
  Palette palette;
  float on_foreground;  // its usual share of foreground: little, for one who never moved
  float looks = 1;
};

}  // namespace ot
