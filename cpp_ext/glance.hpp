// A sparse grid of a frame's brightness, at a cost that ignores its size.
#pragma once

#include <vector>

#include "image.hpp"

namespace ot {

constexpr int kGlanceSide = 16;

inline void take_glance(const Image& image, std::vector<uint8_t>& values) {
  values.resize(kGlanceSide * kGlanceSide);
  for (int i = 0; i < kGlanceSide * kGlanceSide; ++i) {
    const uint8_t* pixel = image.pixel(i % kGlanceSide * image.width / kGlanceSide,
                                       i / kGlanceSide * image.height / kGlanceSide);
    values[i] = pixel[image.channels / 2 * image.channel_stride];
  }
}

}  // namespace ot
