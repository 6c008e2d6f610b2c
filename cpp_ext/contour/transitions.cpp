// Eqs. 5, 12 and 13 of the contour paper: smoothness, and joint matching of neighbouring lines.
// The recursion is serial within a pair of lines, so each lane takes a pair of its own.
#include <algorithm>
#include <vector>

#include "../scratch.hpp"
#include "lines.hpp"

namespace ot {
namespace {

// Edit distances between every two prefixes, and between every two suffixes. Each cell waits for
// the one before it, so the two recursions run side by side.
OT_INLINE void align(const Floats* cost, int samples, float gap, float border_gap, Floats* border,
                     Floats* inner, Floats* outer) {
  const int last = samples * samples - 1;
  for (int j = 0; j < samples; ++j) border[j] = splat((j + 1) * border_gap);
  for (int i = 0, cell = 0; i < samples; ++i) {
    const Floats* above = i ? inner + cell - samples : border;
    const Floats* below = i ? outer + last - cell + samples : border;
    const int back = i ? -1 : 1;
    Floats left = border[i], right = left, before = splat(i * border_gap), after = before;
    for (int j = 0; j < samples; ++j, ++cell) {
      const Floats up = above[j], down = below[back * j];
      inner[cell] = left = min(left + gap, min(up + gap, before + cost[cell]));
      outer[last - cell] = right = min(right + gap, min(down + gap, after + cost[last - cell]));
      before = up, after = down;
    }
  }
}

// Three rounds of interleaving turn eight vectors' lanes into their rows.
OT_INLINE void transpose(const Floats* from, Floats* to) {
  Floats pairs[kLanes], quads[kLanes];
#pragma GCC unroll 4
  for (int i = 0; i < kLanes; i += 2) {
    const Floats a = from[i], b = from[i + 1];
    pairs[i] = Floats{a[0], b[0], a[1], b[1], a[4], b[4], a[5], b[5]};
    pairs[i + 1] = Floats{a[2], b[2], a[3], b[3], a[6], b[6], a[7], b[7]};
  }
#pragma GCC unroll 4
  for (int i = 0; i < 4; ++i) {
    const Floats a = pairs[i / 2 * 4 + i % 2], b = pairs[i / 2 * 4 + i % 2 + 2];
    quads[2 * i] = Floats{a[0], a[1], b[0], b[1], a[4], a[5], b[4], b[5]};
    quads[2 * i + 1] = Floats{a[2], a[3], b[2], b[3], a[6], a[7], b[6], b[7]};
  }
#pragma GCC unroll 4
  for (int i = 0; i < 4; ++i) {
    const Floats a = quads[i], b = quads[i + 4];
    to[i] = Floats{a[0], a[1], a[2], a[3], b[0], b[1], b[2], b[3]};
    to[i + 4] = Floats{a[4], a[5], a[6], a[7], b[4], b[5], b[6], b[7]};
  }
}

}  // namespace

OT_KERNEL void transitions(const Profiles& profiles, float sigma, float weight, float scale,
                           float gap, float border_gap, int width, float* transition) {
  const int lines = profiles.lines, samples = profiles.samples, states = samples - 1;
  const int values = profiles.channels * samples, cells = samples * samples;
  const int square = states * width, room = std::max(cells, square);
  float* memory = scratch<struct Alignments>(kLanes * (2 * values + room + 2 * cells + samples));
  Floats* here = reinterpret_cast<Floats*>(memory);
  Floats *next = here + values, *cost = next + values, *inner = cost + room;
  Floats* table = cost;  // which is free by then
  Floats *outer = inner + cells, *border = outer + cells;
  const float stiffness = 1 / (sigma * sigma), unit = 1 / (scale * profiles.channels);
  std::vector<float> smoothness(2 * states);
  for (int i = 0; i < 2 * states; ++i) smoothness[i] = -stiffness * (i - states) * (i - states);
  if (weight == 0) std::fill_n(reinterpret_cast<float*>(inner), 2 * cells * kLanes, 0.f);

  for (int m = 0; m < lines; m += kLanes) {
    if (weight != 0) {
      const float* line[kLanes + 1];
      for (int lane = 0; lane <= kLanes; ++lane) line[lane] = profiles.line((m + lane) % lines);
      for (int v = 0; v < values; ++v) {
        const Floats h = here[v] = Floats{line[0][v], line[1][v], line[2][v], line[3][v],
                                          line[4][v], line[5][v], line[6][v], line[7][v]};
        next[v] = Floats{h[1], h[2], h[3], h[4], h[5], h[6], h[7], line[8][v]};
      }
      for (int i = 0; i < samples; ++i)
        for (int j = 0; j < samples; ++j) {
          Floats distance = abs(here[i] - next[j]);
          if (profiles.channels == 3)
            distance += abs(here[samples + i] - next[samples + j]) +
                        abs(here[2 * samples + i] - next[2 * samples + j]);
          cost[i * samples + j] = min(distance * unit, splat(2));
        }
      align(cost, samples, gap, border_gap, border, inner, outer);
    }
    for (int i = 0; i < states; ++i)
      for (int j = 0; j < states; ++j)
        table[i * width + j] = smoothness[states + j - i] -
                               weight * (inner[i * samples + j] + outer[(i + 1) * samples + j + 1]);
    for (int cell = 0; cell < square; cell += kLanes) {
      Floats rows[kLanes];
      transpose(table + cell, rows);  // the last block may read on into the next table
      for (int lane = 0; lane < std::min(kLanes, lines - m); ++lane)
        store(transition + std::ptrdiff_t(m + lane) * square + cell, rows[lane], square - cell);
    }
  }
}

}  // namespace ot
