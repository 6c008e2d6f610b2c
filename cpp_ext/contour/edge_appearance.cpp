#include "edge_appearance.hpp"

#include <algorithm>
#include <cmath>

namespace ot {
namespace {

constexpr float kFaintSlope = 8;      // grey levels a sample, about which slopes are squashed
constexpr float kNoise = 0.05f;       // the energy of squashed slopes on a plain surface
constexpr float kWindow = 3;          // samples: the deviation of the weights about the contour
constexpr float kFirstShare = 0.25f;  // of the first slopes in the pattern, so that it cannot drift
constexpr float kColourScale = 18;    // grey levels at which a colour matches by half
// Log likelihoods from no match to a perfect one; half a match counts for nothing.
constexpr float kSlopeWeight = 5, kInsideWeight = 2, kOutsideWeight = 1.4f;

constexpr int kSide = EdgeAppearance::kSide, kBand = kSide - 2;  // the nearest sample is blurred

// One line's slopes, their energy, and its colours averaged over kBand samples.
struct Features {
  std::vector<float> memory;
  int width;

  explicit Features(int samples) : width(padded(samples) + 2 * kLanes) {
    memory.resize(10 * width);
  }
  float* values(int c) { return &memory[c * width]; }
  float* slopes(int c) { return &memory[(3 + c) * width]; }
  float* bands(int c) { return &memory[(6 + c) * width]; }
  float* energy() { return &memory[9 * width]; }

  // Fills as many channels as were learnt, even if frames have since changed between grey and BGR.
  OT_INLINE void extract(const Profiles& profiles, int m, int channels, float gain) {
    const int samples = profiles.samples;
    for (int c = 0; c < channels; ++c) {
      const int source = channels == profiles.channels ? c : profiles.channels / 2;
      const float* from = profiles.line(m) + source * samples;
      for_overlapping(samples, [&](int s) { store(values(c) + s, gain * load(from + s)); });
    }
    for (int s = 0; s < samples; s += kLanes) {
      Floats slope[3], square = {};
      for (int c = 0; c < channels; ++c) {
        const float* at = values(c) + s;
        slope[c] = load(at + 1) - load(at), square += slope[c] * slope[c];
        Floats band = load(at);
        for (int i = 1; i < kBand; ++i) band += load(at + i);
        store(bands(c) + s, band * (1.f / kBand));
      }
      const Floats scale = 1 / sqrt(square + channels * kFaintSlope * kFaintSlope);
      for (int c = 0; c < channels; ++c) store(slopes(c) + s, slope[c] * scale);
      store(energy() + s, square * scale * scale);
    }
  }
};

}  // namespace

OT_KERNEL void EdgeAppearance::learn(const Profiles& profiles, float gain, const double* rates) {
  const bool first = lines_.empty();
  if (first) lines_.resize(profiles.lines), channels_ = profiles.channels;
  Features seen(profiles.samples);
  for (int m = 0; m < profiles.lines; ++m) {
    const float rate = first ? 1 : rates[m];
    if (!(rate > 0)) continue;
    seen.extract(profiles, m, channels_, gain);
    Line& line = lines_[m];
    const auto blend = [rate](float& known, float value) { known += rate * (value - known); };
    for (int c = 0; c < channels_; ++c) {
      for (int i = 0; i < kSlopes; ++i) blend(line.recent[c][i], seen.slopes(c)[i]);
      if (first) std::copy_n(line.recent[c], kSlopes, line.first[c]);
      blend(line.colours[0][c], seen.bands(c)[1]);
      blend(line.colours[1][c], seen.bands(c)[kSide + 1]);
    }
  }
}

OT_KERNEL void EdgeAppearance::compare(const Profiles& profiles, float gain, float colour_share,
                                       float* likeness) const {
  const int places = profiles.samples - kSlopes;
  float window[kSlopes], total = 0;
  for (int i = 0; i < kSlopes; ++i)
    total += window[i] = std::exp(-0.5f * std::pow((i - kSide + 1) / kWindow, 2.f));
  for (float& weight : window) weight /= total;
  Features seen(profiles.samples);
  const float tolerance = channels_ * kColourScale * kColourScale;

  for (int m = 0; m < profiles.lines; ++m, likeness += places) {
    seen.extract(profiles, m, channels_, gain);
    const Line& line = lines_[m];
    float pattern[3][kSlopes], own_energy = kNoise;
    for (int c = 0; c < channels_; ++c)
      for (int i = 0; i < kSlopes; ++i) {
        const float slope =
            line.recent[c][i] + kFirstShare * (line.first[c][i] - line.recent[c][i]);
        pattern[c][i] = window[i] * slope, own_energy += pattern[c][i] * slope;
      }
    for_overlapping(places, [&](int k) {
      Floats shared = {}, energy = splat(kNoise), inside = {}, outside = {};
      for (int i = 0; i < kSlopes; ++i) energy += window[i] * load(seen.energy() + k + i);
      for (int c = 0; c < channels_; ++c) {
        Floats sum = {};
        for (int i = 0; i < kSlopes; ++i) sum += pattern[c][i] * load(seen.slopes(c) + k + i);
        const Floats in = load(seen.bands(c) + k + 1) - line.colours[0][c];
        const Floats out = load(seen.bands(c) + k + kSide + 1) - line.colours[1][c];
        shared += sum, inside += in * in, outside += out * out;
      }
      // Unlike a correlation, this is greatest exactly where the pattern was learnt.
      const Floats alike =
          2 * (shared + kNoise) / (energy + own_energy) * (1 - kNoise / own_energy);
      const Floats colours = kInsideWeight * (tolerance / (tolerance + inside) - 0.5f) +
                             kOutsideWeight * (tolerance / (tolerance + outside) - 0.5f);
      store(likeness + k, kSlopeWeight * (alike - 0.5f) + colour_share * colours, places - k);
    });
  }
}

}  // namespace ot
