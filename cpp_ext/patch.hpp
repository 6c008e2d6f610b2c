// Small planar float images cut from a frame.
#pragma once

#include "image.hpp"

namespace ot {

// A grid of cells over a rectangle that is turned by `angle` about its centre.
struct Grid {
  float x, y, width, height, angle;
  int columns, rows;
};

// The mean of each cell, from up to `taps` x `taps` samples, as (channels, rows, columns).
// Grey is repeated to give three channels, and colour is averaged to give one.
void resample(const Image& image, const Grid& grid, int channels, int taps, float* patch);

// A map of opacities stretched over an upright rectangle.
struct Cover {
  float left, top, width, height;
  const float* opacity;
  int columns, rows;
};

// Multiplies each cell of an upright grid by the share of light that the cover lets through.
void shade(const Grid& grid, const Cover& cover, float* clear);

}  // namespace ot
