// Background subtraction for a still camera.
#pragma once

#include <cstdint>

namespace ot {

// Planes of the model. A rival colour replaces the mean once it has lasted as long as that did.
enum BackgroundPlane { kMean = 0, kVariance = 3, kSupport, kRival, kRivalAge = 8, kPlanes };

struct BackgroundStep {
  float dt;        // seconds since the last frame
  float memory_s;  // how fast the mean follows, and the most support it can have
  float light;     // this frame's brightness over the model's
};

// Writes 1 for foreground and 0 for background or shadow, and learns where `held` is 0.
// `pixels` are packed BGR, and `model` is (kPlanes, count).
void subtract_background(const uint8_t* pixels, const uint8_t* held, int count,
                         const BackgroundStep& step, float* model, uint8_t* foreground);

}  // namespace ot
