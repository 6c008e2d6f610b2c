#include "background.hpp"

#include <algorithm>

#include "simd.hpp"

namespace ot {

// Squared distances, summed over the channels.
constexpr float kLeastVariance = 3 * 3.5f * 3.5f, kMostVariance = 3 * 10 * 10, kGate = 16;
constexpr float kDarkestShadow = 0.62f;
constexpr float kLeastAge = 0.6f;  // seconds: longer than a walker takes to pass a pixel

OT_KERNEL void subtract_background(const uint8_t* pixels, const uint8_t* held, int count,
                                   const BackgroundStep& step, float* model, uint8_t* foreground) {
  const Floats zero = {};
  const auto subtract = [&](int at, int lanes) __attribute__((always_inline)) {
    const auto get = [&](int plane) { return load(model + plane * count + at, lanes); };
    const auto put = [&](int plane, Floats v) { store(model + plane * count + at, v, lanes); };
    const auto bytes = [&](const uint8_t* from, int stride) {
      const auto one = [&](int i) { return int32_t(from[std::min(i, lanes - 1) * stride]); };
      return Ints{one(0), one(1), one(2), one(3), one(4), one(5), one(6), one(7)};
    };
    Floats colour[3], mean[3], rival[3], distance = {}, to_rival = {}, along = {}, norm = splat(1);
    for (int c = 0; c < 3; ++c) {
      colour[c] = to_floats(bytes(pixels + 3 * at + c, 3)) * (1 / step.light);
      mean[c] = get(kMean + c), rival[c] = get(kRival + c);
      distance += (colour[c] - mean[c]) * (colour[c] - mean[c]);
      to_rival += (colour[c] - rival[c]) * (colour[c] - rival[c]);
      along += colour[c] * mean[c], norm += mean[c] * mean[c];
    }
    const Floats variance = get(kVariance), support = get(kSupport);
    const Floats noise = clamp(variance, kLeastVariance, kMostVariance);
    const Ints fits = distance < kGate * noise, open = bytes(held + at, 1) == 0;
    // A shadow is the background's colour, darker.
    const Floats dimming = along / norm, tint = distance - (1 - dimming) * (1 - dimming) * norm;
    const Ints shadow = (dimming > kDarkestShadow) & (dimming < 1) & (tint < 3 * noise);
    for (int i = 0; i < lanes; ++i) foreground[at + i] = !(fits[i] | shadow[i]);

    const Ints steady = ~fits & open & (to_rival < kGate * noise);
    const Floats age = steady ? get(kRivalAge) + step.dt : zero;
    const Ints replaced = ((age > support) & (age > kLeastAge)) | (support == 0);
    const Floats rate = fits & open ? step.dt / (support + step.dt) : zero;
    for (int c = 0; c < 3; ++c) {
      put(kMean + c, replaced ? colour[c] : mean[c] + rate * (colour[c] - mean[c]));
      put(kRival + c, steady ? rival[c] : colour[c]);
    }
    put(kVariance, variance + rate * (distance + 1 - variance));
    put(kSupport, min(replaced ? age + step.dt : support + (fits ? splat(step.dt) : zero),
                      splat(step.memory_s)));
    put(kRivalAge, replaced ? zero : age);
  };
  for (int at = 0; at + kLanes <= count; at += kLanes) subtract(at, kLanes);
  if (count % kLanes) subtract(count - count % kLanes, count % kLanes);
}

}  // namespace ot
