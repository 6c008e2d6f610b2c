#include "cue.hpp"

namespace ot {
namespace {

constexpr double kMinStep = 0.6;  // pixels
constexpr double kStepRange = 6;  // of the coarsest step to the finest
constexpr float kUsualColourWeight = 0.15f;
constexpr int kVoteReach = 40;  // samples to either side of the contour
constexpr int kVoteSpacing = 2;

// The image along a shape's lines.
struct Sampled {
  std::vector<double> lines;
  std::vector<float> values;
  Profiles profiles;

  Sampled(const Shape& shape, const Image& image, const double* parameters, int samples,
          double step, double width)
      : lines(4 * shape.lines()),
        values(shape.lines() * image.channels * samples),
        profiles{values.data(), shape.lines(), image.channels, samples} {
    shape.normal_lines(parameters, lines.data(), nullptr);
    sample_lines(image, lines.data(), shape.lines(), samples, step, width * step, values.data());
  }
};

}  // namespace

double ContourCue::coarsest_step(const Shape& shape, const double* parameters) const {
  return std::max(kMinStep, shape.thickness * shape.radii(parameters)[1] / model.half_length);
}

double ContourCue::finest_step(const Shape& shape, const double* parameters) const {
  const double coarsest = coarsest_step(shape, parameters);
  const double misfit = shape.is_ellipse ? roughness : 0;  // an outline deforms instead
  return std::min(std::max({1., misfit, coarsest / kStepRange}), coarsest);
}

void ContourCue::learn_colours(const Shape& shape, const Image& image, const double* parameters,
                               const double* weights, int margin, float rate) {
  const double step = 0.8 * coarsest_step(shape, parameters);
  const Sampled sampled(shape, image, parameters, model.samples(), step, 0);
  ot::learn_colours(sampled.profiles, weights, margin, gain, rate, histograms.data());
}

void ContourCue::learn_edges(const Shape& shape, const Image& image, const double* parameters,
                             const double* rates) {
  const Sampled sampled(shape, image, parameters, 2 * EdgeAppearance::kSide,
                        finest_step(shape, parameters), kLineWidth);
  edges.learn(sampled.profiles, gain, rates);
}

void ContourCue::compare_edges(const Profiles& profiles, float* likeness) const {
  edges.compare(profiles, gain, model.colour_weight / kUsualColourWeight, likeness);
}

OT_KERNEL Vector ContourCue::vote_for_shift(const Shape& shape, const Image& image,
                                            const double* parameters) const {
  if (!edges.is_learnt()) return {};
  constexpr int places = 2 * kVoteReach + 1, side = 2 * kVoteReach / kVoteSpacing;
  const double step = finest_step(shape, parameters);
  const Sampled sampled(shape, image, parameters, 2 * (kVoteReach + EdgeAppearance::kSide), step,
                        kLineWidth);
  std::vector<float> likeness(shape.lines() * places), votes(side * side);
  compare_edges(sampled.profiles, likeness.data());

  const auto shift = [](int cell) { return float(cell * kVoteSpacing - kVoteReach); };
  for (int m = 0; m < shape.lines(); ++m) {
    // Each place takes its neighbours' best, for the grid is coarse and the contour is curved.
    float support[places] = {};
    const float* row = &likeness[m * places];
    for (int k = 1; k + 1 < places; ++k)
      support[k] = std::max({0.f, row[k - 1], row[k], row[k + 1]});
    const float nx = sampled.lines[4 * m + 2], ny = sampled.lines[4 * m + 3];
    for (int y = 0; y < side; ++y)
      for (int x = 0; x < side; x += kLanes) {
        const Floats along = nx * (shift(x) + iota() * kVoteSpacing) + ny * shift(y);
        const Ints at = truncate(clamp(along + (kVoteReach + 0.5f), 0, places - 1));
        float* cell = &votes[y * side + x];
        store(cell, load(cell) + gather(support, at));
      }
  }
  const int best = int(std::max_element(votes.begin(), votes.end()) - votes.begin());
  return votes[best] > 0 ? Vector{shift(best % side), shift(best / side)} * step : Vector{};
}

}  // namespace ot
