// Small planar float images cut from a frame.
#pragma once

#include <vector>

#include "image.hpp"

namespace ot {

// A grid of cells over a rectangle that is turned by `angle` about its centre.
struct Grid {
  float x, y, width, height, angle;
  int columns, rows;
};

struct Box {
  float x, y, width, height;  // its edges are half a pixel before x and y

  Grid grid(int columns, int rows, float scale = 1) const {
    return {(x + width / 2) * scale - 0.5f,
            (y + height / 2) * scale - 0.5f,
            width * scale,
            height * scale,
            0,
            columns,
            rows};
  }
};

// The mean of each cell, or of a pixel's worth around it, as (channels, rows, columns). A large
// cell is read at about `taps` places a side. The border is replicated. Grey is repeated to give
// three channels, and colour is averaged to give one.
void resample(const Image& image, const Grid& grid, int channels, int taps, float* patch);

// A map of opacities stretched over an upright rectangle.
struct Cover {
  Box box;
  const float* opacity;
  int columns, rows;
};

// The share of each cell of a grid that is inside `bounds` and shows through the covers.
void clear_share(const Grid& grid, const Box& bounds, const std::vector<Cover>& covers,
                 float* clear);

}  // namespace ot
