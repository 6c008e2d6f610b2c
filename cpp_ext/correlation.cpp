#include "correlation.hpp"

#include <algorithm>
#include <cmath>

namespace ot {
namespace {

constexpr int N = kViewCells;
constexpr float kTurn = 2 * M_PI / N;
constexpr float kLabelWidth = 0.1f;  // of the Gaussian, in the target's mean sides
constexpr float kPenalty = 10;  // at the target's edge, where it about equals a feature's energy
constexpr float kLeastRoot = 0.1f, kMostRoot = 5;  // of the penalty over that: central, and far off
constexpr float kCore = 0.4f;    // how far from a place its colours count, in the target's sides
constexpr float kMixing = 0.6f;  // the share of all channels' energy in one's preconditioner

constexpr int signed_index(int k) { return k <= N / 2 ? k : k - N; }
// The rows that are not stored mirror all but the first and the last.
constexpr float multiplicity(int row) { return row == 0 || row == N / 2 ? 1 : 2; }

// Flat in the middle, with raised cosines this many cells wide at the rim.
std::vector<float> taper(float rim) {
  const auto side = [&](int i) {
    return float(
        std::pow(std::sin(M_PI / 2 * std::min((std::min(i, N - 1 - i) + 0.5) / rim, 1.)), 2));
  };
  std::vector<float> values(kViewArea);
  for (int i = 0; i < kViewArea; ++i) values[i] = side(i / N) * side(i % N);
  return values;
}
const std::vector<float> kNarrow = taper(N / 2), kWide = taper(3);

struct Phases {
  float cosine[N][N], sine[N][N];  // of frequency k at offset i - N/2
};
const Phases kPhases = [] {
  Phases phases;
  for (int k = 0; k < N; ++k)
    for (int i = 0; i < N; ++i) {
      phases.cosine[k][i] = std::cos(kTurn * (k * (i + N / 2) % N));
      phases.sine[k][i] = std::sin(kTurn * (k * (i + N / 2) % N));
    }
  return phases;
}();

// Shared by all filters on a thread, so that it stays in the cache.
struct Scratch {
  std::vector<Cell> cells = std::vector<Cell>(kViewArea), scaling = std::vector<Cell>(kFrequencies);
  std::vector<Wave> direction = std::vector<Wave>(kFrequencies), fitted = direction,
                    penalised = direction;
};
Scratch& scratch() {
  thread_local Scratch instance;
  return instance;
}

// A wave is four vectors, and most of the solver treats them alike.
OT_INLINE Floats* vectors(Wave* waves) { return &waves->real.a; }
OT_INLINE const float* lanes(const Cell& cell) { return reinterpret_cast<const float*>(&cell); }

// Adds the product of a wave and a complex number.
OT_INLINE void add_product(Wave& total, const Wave& w, float re, float im) {
  total.real.a += w.real.a * re - w.imaginary.a * im;
  total.real.b += w.real.b * re - w.imaginary.b * im;
  total.imaginary.a += w.real.a * im + w.imaginary.a * re;
  total.imaginary.b += w.real.b * im + w.imaginary.b * re;
}

template <typename Term>
OT_INLINE double inner(Term term) {
  double total = 0;
  for (int row = 0; row < kSpectrumRows; ++row) {
    Floats part = {};
    for (int i = 4 * N * row; i < 4 * N * (row + 1); ++i) part += term(i);
    total += multiplicity(row) * sum(part);
  }
  return total;
}

// A filter's response, as a Fourier series.
struct Response {
  float real[kFrequencies], imaginary[kFrequencies];

  OT_INLINE Response(const Filter& filter, const Spectrum& spectrum) {
    for (int at = 0; at < kFrequencies; ++at) {
      const auto& [xr, xi] = spectrum.waves[at];
      const auto& [gr, gi] = filter.weights[at];
      const float scale = multiplicity(at / N) / kViewArea;
      real[at] = scale * sum(xr.a * gr.a - xi.a * gi.a + xr.b * gr.b - xi.b * gi.b);
      imaginary[at] = scale * sum(xr.a * gi.a + xi.a * gr.a + xr.b * gi.b + xi.b * gr.b);
    }
  }

  // At every cell.
  OT_INLINE void sample(float* response) const {
    std::fill_n(response, kViewArea, 0.f);
    for (int row = 0; row < kSpectrumRows; ++row)
      for (int x = 0; x < N; x += kLanes) {
        Floats re = {}, im = {};
        for (int k = 0; k < N; ++k) {
          const Floats c = load(kPhases.cosine[k] + x), s = load(kPhases.sine[k] + x);
          re += real[row * N + k] * c - imaginary[row * N + k] * s;
          im += real[row * N + k] * s + imaginary[row * N + k] * c;
        }
        for (int y = 0; y < N; ++y)
          store(response + y * N + x, load(response + y * N + x) + re * kPhases.cosine[row][y] -
                                          im * kPhases.sine[row][y]);
      }
  }

  // Its top near an offset, between cells.
  OT_INLINE Peak climb(float x0, float y0) const {
    Peak peak = {x0, y0, 0};
    for (int step = 0; step < 3; ++step) {  // Newton's method on the Fourier series
      float u[N], cosine[N], sine[N];
      for (int k = 0; k < N; ++k) {
        u[k] = kTurn * signed_index(k);
        cosine[k] = std::cos(u[k] * peak.x), sine[k] = std::sin(u[k] * peak.x);
      }
      Floats value = {}, gx = {}, gy = {}, hxx = {}, hxy = {}, hyy = {};
      for (int r = 0; r < kSpectrumRows; ++r) {
        const float v = kTurn * r, cy = std::cos(v * peak.y), sy = std::sin(v * peak.y);
        for (int k = 0; k < N; k += kLanes) {
          const Floats c = load(cosine + k) * cy - load(sine + k) * sy, w = load(u + k);
          const Floats s = load(sine + k) * cy + load(cosine + k) * sy;
          const Floats a = load(&real[r * N + k]), b = load(&imaginary[r * N + k]);
          const Floats re = a * c - b * s, im = a * s + b * c;
          value += re, gx -= w * im, gy -= v * im;
          hxx += w * w * re, hxy += w * v * re, hyy += v * v * re;
        }
      }
      peak.height = sum(value);
      const float a = sum(hxx), b = sum(hxy), c = sum(hyy), determinant = a * c - b * b;
      if (!(a > 0 && determinant > 1e-12f)) break;
      peak.x = clamp(peak.x + (c * sum(gx) - b * sum(gy)) / determinant, x0 - 0.7f, x0 + 0.7f);
      peak.y = clamp(peak.y + (a * sum(gy) - b * sum(gx)) / determinant, y0 - 0.7f, y0 + 0.7f);
    }
    return peak;
  }
};

}  // namespace

FilterTrainer::FilterTrainer(float width, float height)
    : filter{width, height},
      label_(kFrequencies),
      penalty_(kViewArea),
      normal_(kFrequencies * kChannels),
      unexplained_(kFrequencies),
      penalised_(kFrequencies) {
  const float sigma = kLabelWidth * std::sqrt(width * height);
  for (int at = 0; at < kFrequencies; ++at) {
    const float u = kTurn * signed_index(at % N), v = kTurn * (at / N);
    label_[at] = 2 * M_PI * sigma * sigma * std::exp(-sigma * sigma * (u * u + v * v) / 2);
  }
  // The filter is stored as a convolution kernel, so the view's centre is half a cell further on.
  for (int at = 0; at < kViewArea; ++at) {
    const float x = (at % N - N / 2 - 0.5f) / (width / 2),
                y = (at / N - N / 2 - 0.5f) / (height / 2);
    const float root = kLeastRoot + std::min(x * x + y * y, kMostRoot);
    penalty_[at] = kPenalty * root * root;
  }
}

OT_KERNEL void Spectrum::transform(const View& view, bool wide) {
  Cell* cells = scratch().cells.data();
  const std::vector<float>& taper = wide ? kWide : kNarrow;
  for (int i = 0; i < kViewArea; ++i) {
    const float weight = taper[i] * view.clear[i];
    cells[i] = {view.cells[i].a * weight, view.cells[i].b * weight};
  }
  forward(cells, waves.data());
}

OT_KERNEL void Filter::respond(const Spectrum& spectrum, float* response) const {
  Response(*this, spectrum).sample(response);
}

OT_KERNEL Peak Filter::find(const View& view, const Spectrum& spectrum, float colour_weight,
                            float spread) const {
  float response[kViewArea], sums[N + 1][N + 1] = {}, across[N], down[N];
  const Response series(*this, spectrum);
  series.sample(response);
  for (int y = 0; y < N; ++y) {
    float row = 0;
    for (int x = 0; x < N; ++x) {
      row += view.cells[y * N + x].b[7] * view.clear[y * N + x];
      sums[y + 1][x + 1] = sums[y][x + 1] + row;
    }
    const float offset = (y - N / 2.f) / N / spread;
    across[y] =
        std::exp(-0.5f * std::min(offset * offset * view.grid.width * view.grid.width, 80.f));
    down[y] =
        std::exp(-0.5f * std::min(offset * offset * view.grid.height * view.grid.height, 80.f));
  }
  const int rx = int(clamp(kCore * width + 0.5f, 1, N)),
            ry = int(clamp(kCore * height + 0.5f, 1, N));
  const float gain = colour_weight / (4 * rx * ry);
  float best = 0;
  int column = N / 2, row = N / 2;
  for (int y = 0; y < N; ++y) {
    const float *above = sums[std::max(y - ry, 0)], *below = sums[std::min(y + ry, N)];
    for (int x = 0; x < N; ++x) {
      const int left = std::max(x - rx, 0), right = std::min(x + rx, N);
      const float colour = below[right] - below[left] - above[right] + above[left];
      const float value = (response[y * N + x] + gain * colour) * across[x] * down[y];
      if (value > best) best = value, column = x, row = y;
    }
  }
  return series.climb(column - N / 2, row - N / 2);
}

OT_KERNEL Peak Filter::peak_near(const Spectrum& spectrum, float x, float y) const {
  return Response(*this, spectrum).climb(x, y);
}

OT_KERNEL void FilterTrainer::learn(const Spectrum& spectrum, float share) {
  const float keep = 1 - share;
  // The tiny term keeps the channels that grey frames lack from decaying into denormal numbers.
  const auto faded = [&](const Wave& w) __attribute__((always_inline)) {
    return Wave{{w.real.a * keep, w.real.b * keep + 1e-12f},
                {w.imaginary.a * keep, w.imaginary.b * keep + 1e-12f}};
  };
  for (int at = 0; at < kFrequencies; ++at) {
    const auto& [re, im] = spectrum.waves[at];
    const Wave conjugate = {{re.a * share, re.b * share}, {im.a * -share, im.b * -share}};
    for (int channel = 0; channel < kChannels; ++channel) {
      Wave column = faded(normal_[at * kChannels + channel]);
      add_product(column, conjugate, lanes(re)[channel], lanes(im)[channel]);
      normal_[at * kChannels + channel] = column;
    }
    const auto& [fr, fi] = filter.weights[at];
    unexplained_[at] = faded(unexplained_[at]);
    add_product(unexplained_[at], conjugate,
                label_[at] - sum(re.a * fr.a - im.a * fi.a + re.b * fr.b - im.b * fi.b),
                -sum(re.a * fi.a + im.a * fr.a + re.b * fi.b + im.b * fr.b));
  }
}

OT_KERNEL void FilterTrainer::multiply(const Wave* direction, Wave* fitted, Wave* penalised) const {
  Cell* cells = scratch().cells.data();
  inverse(direction, cells);
  for (int i = 0; i < kViewArea; ++i) cells[i].a *= penalty_[i], cells[i].b *= penalty_[i];
  forward(cells, penalised);
  for (int at = 0; at < kFrequencies; ++at) {
    Wave total = {};
    for (int channel = 0; channel < kChannels; ++channel)
      add_product(total, normal_[at * kChannels + channel], lanes(direction[at].real)[channel],
                  lanes(direction[at].imaginary)[channel]);
    fitted[at] = total;
  }
}

OT_KERNEL void FilterTrainer::solve(int steps) {
  Scratch& s = scratch();
  const float floor = 2 * kPenalty;
  for (int at = 0; at < kFrequencies; ++at) {
    Cell diagonal;
    for (int c = 0; c < 8; ++c) {
      diagonal.a[c] = normal_[at * kChannels + c].real.a[c];
      diagonal.b[c] = normal_[at * kChannels + 8 + c].real.b[c];
    }
    const float shared = kMixing * sum(diagonal.a + diagonal.b) / kChannels + floor;
    s.scaling[at] = {1 / ((1 - kMixing) * diagonal.a + shared),
                     1 / ((1 - kMixing) * diagonal.b + shared)};
  }
  Floats *weights = vectors(filter.weights.data()), *direction = vectors(s.direction.data());
  Floats *unexplained = vectors(unexplained_.data()), *penalised = vectors(penalised_.data());
  Floats *fitted = vectors(s.fitted.data()), *more_penalised = vectors(s.penalised.data());
  const Floats* scaling = &s.scaling[0].a;
  const auto residual = [&](int i) __attribute__((always_inline)) {
    return unexplained[i] - penalised[i];
  };
  const auto scaled = [&](int i) __attribute__((always_inline)) {
    return residual(i) * scaling[i / 4 * 2 + i % 2];
  };
  double before = 0;
  for (int step = 0; step < steps; ++step) {
    const double now = inner([&](int i) { return residual(i) * scaled(i); });
    if (!(now > 1e-12)) break;
    const float carry = step ? now / before : 0;
    for (int i = 0; i < 4 * kFrequencies; ++i)
      direction[i] = step ? scaled(i) + carry * direction[i] : scaled(i);
    multiply(s.direction.data(), s.fitted.data(), s.penalised.data());
    const float length =
        now / inner([&](int i) { return direction[i] * (fitted[i] + more_penalised[i]); });
    if (!(length > 0 && length < 1e6f)) break;
    for (int i = 0; i < 4 * kFrequencies; ++i) {
      weights[i] += length * direction[i];
      unexplained[i] -= length * fitted[i], penalised[i] += length * more_penalised[i];
    }
    before = now;
  }
}

}  // namespace ot
