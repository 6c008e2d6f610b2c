// Marginals of a closed chain. Its messages are matrices, since they must remember the first
// state; that state runs along the lanes.
#include <algorithm>

#include "../scratch.hpp"
#include "chain.hpp"

namespace ot {
namespace {

// No factor counts for less than e^-25 of its line's best, which keeps floats from underflowing.
constexpr float kFloor = -25;

// factor [span, padded(span)]: line m's factors within the beam, over the largest of them.
OT_INLINE void exponentiate(const Chain& chain, const Beam& beam, int m, float* factor) {
  const int span = beam.span, width = padded(span), next = beam.first[(m + 1) % chain.lines];
  Floats top = splat(kImpossible);
  for (int j = 0; j < width; j += kLanes) {
    const Ints real = iota() < float(span - j);
    for (int i = 0; i < span; ++i) {
      const Floats read = load(chain.row(m, beam.first[m] + i) + next + j);
      const Floats value = real ? read : splat(kImpossible);
      store(factor + i * width + j, value);
      top = max(value, top);
    }
  }
  const float peak = largest(top);
  for (int i = 0; i < span * width; i += kLanes)
    store(factor + i, exp(max(load(factor + i) - peak, splat(kFloor))));
}

// out[a, :] = sum over b of factor[a * along + b * across] * in[b, :], scaled to sum to one.
OT_INLINE void propagate(const float* factor, int along, int across, const float* in, int states,
                         float* out) {
  const int width = padded(states);
  Floats total = {};
  for (int s = 0; s < width; s += kLanes)
    for (int a = 0; a < width; a += kLanes) {
      Floats block[kLanes] = {};
      for (int b = 0; b < states; ++b) {
        const Floats message = load(in + b * width + s);
        const float* weights = factor + a * along + b * across;
#pragma GCC unroll 8
        for (int r = 0; r < kLanes; ++r) block[r] += weights[r * along] * message;
      }
#pragma GCC unroll 8
      for (int r = 0; r < kLanes; ++r) {
        store(out + (a + r) * width + s, block[r]);
        if (a + r < states) total += block[r];
      }
    }
  const float scale = 1 / sum(total);
  for (int i = 0; i < states * width; i += kLanes) store(out + i, load(out + i) * scale);
}

}  // namespace

OT_KERNEL void forward_backward(const Chain& chain, const Beam& beam, float* posterior) {
  const int lines = chain.lines, states = beam.span, width = padded(states);
  const std::size_t size = states * width, square = width * width;
  float* factor = scratch<struct Factors>(lines * size + square);
  std::fill_n(factor + lines * size, square, 0.f);  // the last block reads on past its rows
  for (int m = 0; m < lines; ++m) exponentiate(chain, beam, m, &factor[m * size]);
  std::fill_n(posterior, lines * chain.states, 0.f);

  float* forward = scratch<struct Messages>((lines + 2) * square);
  float *backward = forward + lines * square, *spare = backward + square;
  std::fill_n(forward, square, 0.f), std::fill_n(backward, square, 0.f);
  for (int s = 0; s < states; ++s) forward[s * width + s] = backward[s * width + s] = 1;
  for (int m = 0; m + 1 < lines; ++m)
    propagate(&factor[m * size], 1, width, forward + m * square, states,
              forward + (m + 1) * square);

  for (int m = lines - 1; m >= 0; --m) {
    propagate(&factor[m * size], width, 1, backward, states, spare);
    std::swap(backward, spare);
    float* marginal = posterior + m * chain.states + beam.first[m];
    float total = 0;
    for (int k = 0; k < states; ++k) {
      Floats paths = {};
      for (int s = k * width; s < (k + 1) * width; s += kLanes)  // lifted clear of subnormals
        paths += load(forward + m * square + s) * 1e15f * load(backward + s);
      total += marginal[k] = sum(paths);
    }
    for (int k = 0; k < states; ++k) marginal[k] /= total;
  }
}

}  // namespace ot
