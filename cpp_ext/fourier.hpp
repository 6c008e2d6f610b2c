// Fourier transforms of a view's sixteen real channels at once.
#pragma once

#include "features.hpp"

namespace ot {

constexpr int kSpectrumRows = kViewCells / 2 + 1, kFrequencies = kSpectrumRows * kViewCells;

struct Wave {
  Cell real, imaginary;
};

// The rows of non-negative frequency, unscaled. `cells` is overwritten.
void forward(Cell* cells, Wave* spectrum);
void inverse(const Wave* spectrum, Cell* cells);

}  // namespace ot
