// Eqs. 5, 12 and 13 of the contour paper: smoothness, and joint matching of neighbouring lines.
// The recursion is serial within a pair of lines, so each lane takes a pair of its own.
#include <algorithm>
#include <vector>

#include "contour.hpp"

namespace ot {
namespace {

// Edit distance between every two prefixes, or with direction -1 every two suffixes.
OT_INLINE void align(const Floats* cost, int samples, int direction, float gap, float border_gap,
                     Floats* row, Floats* table) {
  for (int j = 0; j <= samples; ++j) row[j] = splat(j * border_gap);
  int cell = direction > 0 ? 0 : samples * samples - 1;
  for (int i = 0; i < samples; ++i) {
    Floats diagonal = row[0], left = row[0] = splat((i + 1) * border_gap);
    for (int j = 1; j <= samples; ++j, cell += direction) {
      const Floats above = row[j];
      left = min(left + gap, min(above + gap, diagonal + cost[cell]));
      table[cell] = row[j] = left;
      diagonal = above;
    }
  }
}

}  // namespace

OT_KERNEL void transitions(const Profiles& profiles, float sigma, float weight, float scale,
                           float gap, float border_gap, float* transition) {
  const int lines = profiles.lines, samples = profiles.samples, states = samples - 1;
  const int values = profiles.channels * samples, cells = samples * samples;
  std::vector<float> memory(kLanes * (2 * values + 3 * cells + samples + 1));
  Floats* here = reinterpret_cast<Floats*>(memory.data());
  Floats *next = here + values, *cost = next + values, *inner = cost + cells;
  Floats *outer = inner + cells, *row = outer + cells;
  const float stiffness = 1 / (sigma * sigma), unit = 1 / (scale * profiles.channels);

  for (int m = 0; m < lines; m += kLanes) {
    if (weight != 0) {
      for (int lane = 0; lane < kLanes; ++lane) {
        const float* first = profiles.line((m + lane) % lines);
        const float* second = profiles.line((m + lane + 1) % lines);
        for (int v = 0; v < values; ++v) here[v][lane] = first[v], next[v][lane] = second[v];
      }
      for (int i = 0; i < samples; ++i)
        for (int j = 0; j < samples; ++j) {
          Floats distance = {};
          for (int c = 0; c < values; c += samples) distance += abs(here[c + i] - next[c + j]);
          cost[i * samples + j] = min(distance * unit, splat(2));
        }
      align(cost, samples, 1, gap, border_gap, row, inner);
      align(cost, samples, -1, gap, border_gap, row, outer);
    }
    for (int i = 0; i < states; ++i)
      for (int j = 0; j < states; ++j)
        cost[i * states + j] = -stiffness * (i - j) * (i - j) -
                               weight * (inner[i * samples + j] + outer[(i + 1) * samples + j + 1]);
    for (int lane = 0; lane < std::min(kLanes, lines - m); ++lane) {
      float* out = transition + std::ptrdiff_t(m + lane) * states * states;
      const float* in = reinterpret_cast<const float*>(cost) + lane;
      for (int cell = 0; cell < states * states; ++cell) out[cell] = in[cell * kLanes];
    }
  }
}

}  // namespace ot
