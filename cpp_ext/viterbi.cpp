// Eqs. 6 to 9 of the contour paper, around a closed contour.
//
// Closing the chain means one pass for each first state. A pass with a free start bounds them
// all, so they are tried best first until none can win: exact, and usually two passes.
#include <algorithm>
#include <cmath>

#include "chain.hpp"

namespace ot {
namespace {

// score [lines + 1, width]: the best path into each state, given row 0.
OT_INLINE void sweep(const float* factor, int lines, int states, float* score) {
  const int width = padded(states);
  for (int m = 0; m < lines; ++m, factor += states * width, score += width)
    for (int j = 0; j < width; j += kLanes) {
      Floats even = splat(-INFINITY), odd = even;  // two chains hide the latency of max
      int i = 0;
      for (; i + 1 < states; i += 2) {
        even = max(load(factor + i * width + j) + score[i], even);
        odd = max(load(factor + (i + 1) * width + j) + score[i + 1], odd);
      }
      if (i < states) even = max(load(factor + i * width + j) + score[i], even);
      store(score + width + j, max(even, odd));
    }
}

OT_INLINE void trace_back(const float* factor, const float* score, int lines, int states,
                          int state, int32_t* path) {
  const int width = padded(states);
  for (int m = lines - 1; m >= 0; --m) {
    const float* into = factor + std::ptrdiff_t(m) * states * width + state;
    float best = -INFINITY;
    for (int i = 0; i < states; ++i) {
      const float value = score[std::ptrdiff_t(m) * width + i] + into[i * width];
      if (value > best) best = value, state = i;
    }
    path[m] = state;
  }
}

}  // namespace

OT_KERNEL void viterbi(const Chain& chain, int32_t* path) {
  const int lines = chain.lines, states = chain.states, width = padded(states);
  const std::vector<float> factor = log_factors(chain);
  std::vector<float> score(std::size_t(lines + 1) * width, 0.f);
  const float* last = &score[std::size_t(lines) * width];
  sweep(factor.data(), lines, states, score.data());
  std::vector<float> bound(last, last + states);

  std::fill_n(path, lines, 0);
  float best = -INFINITY;
  for (int tried = 0; tried < states; ++tried) {
    const int start = std::max_element(bound.begin(), bound.end()) - bound.begin();
    if (bound[start] <= best) break;
    bound[start] = -INFINITY;
    std::fill_n(score.begin(), width, -INFINITY);
    score[start] = 0;
    sweep(factor.data(), lines, states, score.data());
    if (last[start] > best) {
      best = last[start];
      trace_back(factor.data(), score.data(), lines, states, start, path);
    }
  }
}

}  // namespace ot
