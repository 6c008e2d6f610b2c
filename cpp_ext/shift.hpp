// How far the whole picture moved between two thumbnails.
#pragma once

namespace ot {

struct Shift {
  float x, y;  // cells
};

// The translation, of up to a fifth of the width, that most of the picture agrees on; else zero.
Shift dominant_shift(const float* before, const float* after, int columns, int rows);

}  // namespace ot
