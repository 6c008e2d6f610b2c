// Background subtraction for a still camera: the part that treats each pixel by itself.
#pragma once

#include <cstdint>

namespace ot {

// Planes of the model. The mean has been seen for `support` seconds, and 0 starts a pixel afresh.
// A rival is another colour, which has lasted for its age without a break.
enum BackgroundPlane { kMean = 0, kVariance = 3, kSupport, kRival, kRivalAge = 8, kPlanes };

// Planes of the result, as bytes.
enum ChangePlane {
  kSurprise,  // the squared distance from the mean: 64 at the gate, and 128 at most
  // The shares of the light, of 255, under which the background could have this colour. They are
  // 255 and 0 where no shadow could give it.
  kLeastLight,
  kMostLight,
  kSteady,  // 1 where a rival is old enough to be what was behind the mean
  kChangePlanes
};

struct BackgroundStep {
  float dt;       // seconds since the last frame
  float gain[3];  // this frame's brightness over the model's, in each channel
};

// Compares a frame with the model, and learns it where `held` is 0.
// `pixels` are packed BGR, `model` is (kPlanes, count) and `change` is (kChangePlanes, count).
void subtract_background(const uint8_t* pixels, const uint8_t* held, int count,
                         const BackgroundStep& step, float* model, uint8_t* change);

}  // namespace ot
