#include "fourier.hpp"

#include <array>
#include <cmath>

namespace ot {
namespace {

constexpr int N = kViewCells;

const std::array<std::array<float, 2>, N> kTwiddles = [] {
  std::array<std::array<float, 2>, N> twiddles;
  for (int k = 0; k < N; ++k)
    twiddles[k] = {float(std::cos(2 * M_PI * k / N)), float(-std::sin(2 * M_PI * k / N))};
  return twiddles;
}();

// A cell's halves serve as the real and imaginary parts of eight complex signals.
OT_INLINE Cell turned(const Cell& z, int k) {
  const auto [c, s] = kTwiddles[k];
  return {z.a * c - z.b * s, z.a * s + z.b * c};
}

template <int Size>
OT_INLINE void transform(const Cell* from, int stride, Cell* to) {
  if constexpr (Size == 4) {
    const Cell &p = from[0], &q = from[stride], &r = from[2 * stride], &s = from[3 * stride];
    const Cell even = {p.a + r.a, p.b + r.b}, odd = {q.a + s.a, q.b + s.b};
    const Cell low = {p.a - r.a, p.b - r.b}, high = {q.b - s.b, s.a - q.a};
    to[0] = {even.a + odd.a, even.b + odd.b}, to[2] = {even.a - odd.a, even.b - odd.b};
    to[1] = {low.a + high.a, low.b + high.b}, to[3] = {low.a - high.a, low.b - high.b};
  } else if constexpr (Size % 2) {
    for (int k = 0; k < Size; ++k) {
      to[k] = from[0];
      for (int j = 1; j < Size; ++j) {
        const Cell t = turned(from[j * stride], j * k % Size * (N / Size));
        to[k].a += t.a, to[k].b += t.b;
      }
    }
  } else {
    transform<Size / 2>(from, 2 * stride, to);
    transform<Size / 2>(from + stride, 2 * stride, to + Size / 2);
    for (int k = 0; k < Size / 2; ++k) {
      const Cell e = to[k], o = turned(to[k + Size / 2], k * (N / Size));
      to[k] = {e.a + o.a, e.b + o.b}, to[k + Size / 2] = {e.a - o.a, e.b - o.b};
    }
  }
}

OT_KERNEL void transform_plane(Cell* cells) {
  Cell line[N];
  for (const int stride : {1, N})
    for (int i = 0; i < N; ++i) {
      Cell* first = cells + i * (N + 1 - stride);
      transform<N>(first, stride, line);
      for (int k = 0; k < N; ++k) first[k * stride] = line[k];
    }
}

constexpr int mirrored(int at) { return (N - at / N) % N * N + (N - at % N) % N; }

}  // namespace

OT_KERNEL void forward(Cell* cells, Wave* spectrum) {
  transform_plane(cells);
  for (int at = 0; at < kFrequencies; ++at) {
    const Cell &z = cells[at], &m = cells[mirrored(at)];
    spectrum[at] = {{(z.a + m.a) / 2, (z.b + m.b) / 2}, {(z.b - m.b) / 2, (m.a - z.a) / 2}};
  }
}

OT_KERNEL void inverse(const Wave* spectrum, Cell* cells) {
  // Transforming the mirrored spectrum forwards inverts it.
  constexpr float kScale = 1.f / kViewArea;
  for (int at = 0; at < kFrequencies; ++at) {
    const auto& [re, im] = spectrum[at];
    cells[at] = {(re.a + im.b) * kScale, (re.b - im.a) * kScale};
    cells[mirrored(at)] = {(re.a - im.b) * kScale, (re.b + im.a) * kScale};
  }
  transform_plane(cells);
}

}  // namespace ot
