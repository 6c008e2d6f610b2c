#include "background.hpp"

#include <algorithm>

#include "simd.hpp"

namespace ot {
namespace {

// Variances are of grey levels, summed over the channels.
constexpr float kLeastVariance = 3 * 1.5f * 1.5f;
constexpr float kFirstVariance = 3 * 4 * 4;
constexpr float kMostVariance = 3 * 10 * 10;
constexpr float kFlicker = 0.025f;  // of a pixel's brightness: local light is never quite constant
// Squared distances, in variances.
constexpr float kGate = 12;
constexpr float kTintGate = 3;
constexpr float kMostLearnt = 3;  // or a faint, slow thing would widen the gate until it fitted
constexpr float kDarkestShadow = 0.6f;  // the share of the light that is left
constexpr float kShadowTint = 0.1f;     // of its squared distance: the sky or a codec colours it
constexpr float kShadowSigmas = 1.2f;
constexpr float kMemoryS = 15;       // how fast the mean follows, and the most support it can have
constexpr float kPassingS = 0.8f;    // longer than a walker takes to pass a pixel
// A rival is steady after this share of the mean's support: a mean that held for long is no ghost
// merely because something plain is passing.
constexpr float kSteadyShare = 0.33f, kLeastSteadyS = 0.1f;

constexpr int kBlock = 256;  // pixels that are widened to floats at a time

// A block's input and output, in types that suit vectors.
struct Block {
  float seen[3][kBlock], held[kBlock], change[kChangePlanes][kBlock];
};

// Compares and learns `lanes` pixels from `at` in the block. `model` points at the first of them.
OT_INLINE void subtract(Block& block, int at, int lanes, const BackgroundStep& step, float* model,
                        int count) {
  const auto get = [&](int plane) { return load(model + plane * count, lanes); };
  const auto put = [&](int plane, Floats v) { store(model + plane * count, v, lanes); };
  const auto report = [&](int plane, Floats v) { store(block.change[plane] + at, v); };
  const Floats zero = {}, full = splat(255), dt = splat(step.dt);

  // Compare in the frame's own light, in which the sensor clips.
  Floats seen[3], mean[3], rival[3], miss[3];
  Floats distance = {}, to_rival = {}, along = {}, norm = splat(1);
  for (int c = 0; c < 3; ++c) {
    seen[c] = load(block.seen[c] + at), mean[c] = get(kMean + c), rival[c] = get(kRival + c);
    const Floats expected = min(mean[c] * step.gain[c], full);
    const Floats moved = seen[c] - rival[c] * step.gain[c];
    miss[c] = seen[c] - expected;
    distance += miss[c] * miss[c], to_rival += moved * moved;
    along += miss[c] * expected, norm += expected * expected;
  }
  const Floats variance = get(kVariance), support = get(kSupport);
  const Floats noise = clamp(variance, kLeastVariance, kMostVariance) + kFlicker * kFlicker * norm;
  const Ints fits = distance < kGate * noise, open = load(block.held + at) == 0;

  // Learn. A rival replaces the mean once it has lasted as long as that did.
  const Ints steady = ~fits & (to_rival < kGate * noise), fresh = support == 0;
  const Floats age = steady ? get(kRivalAge) + dt : zero;
  const Ints replaced = (open & (age > support) & (age > kPassingS)) | fresh;
  const Floats rate = fits & open ? dt / (support + dt) : zero;
  for (int c = 0; c < 3; ++c) {
    const float to_model = 1 / step.gain[c];
    put(kMean + c, replaced ? seen[c] * to_model : mean[c] + rate * miss[c] * to_model);
    put(kRival + c, steady ? rival[c] : seen[c] * to_model);
  }
  const Floats sample = min(distance, kMostLearnt * noise) + 1;  // never 0, where floats are slow
  put(kVariance, fresh ? splat(kFirstVariance) : variance + rate * (sample - variance));
  put(kSupport, min(replaced ? age + dt : support + (fits ? dt : zero), splat(kMemoryS)));
  put(kRivalAge, replaced ? zero : age);

  // A shadow is the background's colour, darker.
  const Floats per_norm = 1 / norm, light = 1 + along * per_norm;
  const Floats tint = distance - along * along * per_norm;
  const Floats doubt = kShadowSigmas * sqrt(noise * per_norm);
  const Ints shadow = (light > kDarkestShadow) & (light < 1) &
                      (tint < kTintGate * noise + kShadowTint * distance);
  report(kLeastLight, shadow ? clamp(255 * (light - doubt), 0, 255) : full);
  report(kMostLight, shadow ? clamp(255 * (light + doubt), 0, 255) : zero);
  report(kSurprise, replaced ? zero : clamp(64 / kGate * distance / noise, 0, 128));
  report(kSteady, age > clamp(kSteadyShare * support, kLeastSteadyS, kPassingS) ? splat(1) : zero);
}

}  // namespace

OT_KERNEL void subtract_background(const uint8_t* pixels, const uint8_t* held, int count,
                                   const BackgroundStep& step, float* model, uint8_t* change) {
  const BackgroundStep fixed = step;  // a copy, which no store can alias
  Block block = {};
  for (int first = 0; first < count; first += kBlock) {
    const int size = std::min(kBlock, count - first), whole = size - size % kLanes;
    const uint8_t* packed = pixels + 3 * first;
    for (int i = 0; i < size; ++i) {
      for (int c = 0; c < 3; ++c) block.seen[c][i] = packed[3 * i + c];
      block.held[i] = held[first + i];
    }
    for (int at = 0; at < whole; at += kLanes)
      subtract(block, at, kLanes, fixed, model + first + at, count);
    if (whole < size) subtract(block, whole, size - whole, fixed, model + first + whole, count);
    for (int plane = 0; plane < kChangePlanes; ++plane) {
      uint8_t* bytes = change + plane * count + first;
      for (int i = 0; i < size; ++i) bytes[i] = int(block.change[plane][i]);
    }
  }
}

}  // namespace ot
