// Inference on a closed chain: the last line's transition leads back to the first line.
#pragma once

#include <cstdint>
#include <vector>

#include "../scratch.hpp"
#include "../simd.hpp"

namespace ot {

constexpr float kImpossible = -1e30f;

// Logs of emission(m, i) * transition(m, i, j), in rows of whole vectors padded as impossible.
struct Chain {
  int lines, states, width;
  float* factor;  // [lines, states, width], in scratch memory: one chain at a time

  Chain(int lines, int states)
      : lines(lines),
        states(states),
        width(padded(states)),
        factor(scratch<Chain>(std::size_t(lines) * states * width + kLanes)) {
    store(row(lines, 0), splat(kImpossible));  // a window of the last row may read this far
  }
  float* row(int m, int i) const { return &factor[(std::size_t(m) * states + i) * width]; }

  // Adds emission [lines, states] to rows that hold the transitions, both in logs, and pads them.
  void add(const float* emission);
};

// The states worth summing over: `span` of them on each line, from first[m].
struct Beam {
  std::vector<int> first;
  int span;
};

// path [lines]: the likeliest closed path. The beam holds every state that lies on a path
// within e^-18 of it.
Beam viterbi(const Chain& chain, int32_t* path);

// posterior [lines, states] over the closed paths in the beam.
void forward_backward(const Chain& chain, const Beam& beam, float* posterior);

}  // namespace ot
