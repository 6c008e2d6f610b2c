// Reads a view's pixels from a frame: brightness in full, and colour at half the resolution.
#pragma once

#include "patch.hpp"

namespace ot {

constexpr int kViewSide = 96, kColourSide = kViewSide / 2;  // pixels

// Fills brightness [kViewSide, kViewSide] and blue, green and red [3, kColourSide, kColourSide].
// Each sample blends four pixels. They lie further apart the more the view shrinks the frame,
// which lessens aliasing at no cost. The border is replicated.
void sample_view(const Image& image, const Grid& grid, float* brightness, float* colour);

}  // namespace ot
