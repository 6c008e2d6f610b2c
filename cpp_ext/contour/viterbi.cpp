// Eqs. 6 to 9 of the contour paper, around a closed contour.
//
// Closing the chain means one pass for each first state. Passes with free ends bound them all,
// so they are tried best first until none can win: exact, and usually one is enough.
#include <algorithm>
#include <cmath>

#include "chain.hpp"

namespace ot {
namespace {

constexpr float kBeamDepth = 18;

// score [lines + 1, width]: the best path into each state, given row 0.
OT_INLINE void sweep_forward(const Chain& chain, float* score) {
  const int width = chain.width;
  for (int m = 0; m < chain.lines; ++m, score += width)
    for (int j = 0; j < width; j += kLanes) {
      const float* factor = chain.row(m, 0) + j;
      Floats even = splat(-INFINITY), odd = even;  // two chains hide the latency of max
      int i = 0;
      for (; i + 1 < chain.states; i += 2) {
        even = max(load(factor + i * width) + score[i], even);
        odd = max(load(factor + (i + 1) * width) + score[i + 1], odd);
      }
      if (i < chain.states) even = max(load(factor + i * width) + score[i], even);
      store(score + width + j, max(even, odd));
    }
}

// score [lines + 1, width]: the best path out of each state, given the last row.
OT_INLINE void sweep_backward(const Chain& chain, float* score) {
  for (int m = chain.lines - 1; m >= 0; --m)
    for (int i = 0; i < chain.states; ++i) {
      const float *factor = chain.row(m, i), *next = score + (m + 1) * chain.width;
      Floats best = load(factor) + load(next);
      for (int j = kLanes; j < chain.width; j += kLanes)
        best = max(load(factor + j) + load(next + j), best);
      score[m * chain.width + i] = largest(best);
    }
}

OT_INLINE void trace_back(const Chain& chain, const float* score, int state, int32_t* path) {
  for (int m = chain.lines - 1; m >= 0; --m) {
    const float* into = chain.row(m, 0) + state;
    float best = -INFINITY;
    for (int i = 0; i < chain.states; ++i) {
      const float value = score[m * chain.width + i] + into[i * chain.width];
      if (value > best) best = value, state = i;
    }
    path[m] = state;
  }
}

}  // namespace

OT_KERNEL void Chain::add(const float* emission) {
  for (int j = 0; j < width; j += kLanes) {
    const Ints real = iota() < float(states - j);
    float* values = row(0, 0) + j;
    for (int i = 0; i < lines * states; ++i, values += width)
      store(values, real ? load(values) + emission[i] : splat(kImpossible));
  }
}

OT_KERNEL Beam viterbi(const Chain& chain, int32_t* path) {
  const int lines = chain.lines, states = chain.states, width = chain.width;
  const std::size_t size = std::size_t(lines + 1) * width;
  float* into = scratch<Beam>(3 * size + states);
  float *out_of = into + size, *score = out_of + size, *bound = score + size;
  std::fill_n(into, 2 * size, 0.f);
  sweep_forward(chain, into);
  sweep_backward(chain, out_of);
  for (int s = 0; s < states; ++s) bound[s] = std::min(into[lines * width + s], out_of[s]);

  std::fill_n(path, lines, 0);
  float best = -INFINITY;
  for (int tried = 0; tried < states; ++tried) {
    const int start = int(std::max_element(bound, bound + states) - bound);
    if (bound[start] <= best) break;
    bound[start] = -INFINITY;
    std::fill_n(score, width, -INFINITY);
    score[start] = 0;
    sweep_forward(chain, score);
    if (score[lines * width + start] > best) {
      best = score[lines * width + start];
      trace_back(chain, score, start, path);
    }
  }

  Beam beam = {std::vector<int>(lines), 1};
  for (int m = 0; m < lines; ++m, into += width, out_of += width) {
    int low = 0, high = states - 1;
    while (low < path[m] && into[low] + out_of[low] < best - kBeamDepth) ++low;
    while (high > path[m] && into[high] + out_of[high] < best - kBeamDepth) --high;
    beam.first[m] = low;
    beam.span = std::max(beam.span, high - low + 1);
  }
  for (int& first : beam.first) first = std::min(first, states - beam.span);
  return beam;
}

}  // namespace ot
