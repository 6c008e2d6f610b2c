#include "reading.hpp"

#include <algorithm>
#include <cmath>

#include "../scratch.hpp"

namespace ot {
namespace {

constexpr int kBand = 4;  // samples that judge the colour on each side of a contour point
constexpr int kMargin = EdgeAppearance::kSide - 1;  // fine samples beyond each end of a line
constexpr float kUnlike = -0.5f;  // the least likeness that counts against a state
constexpr float kAlike = 2;  // the most that counts as evidence: only the very next frame has more
// While held, a state this many samples from the middle costs a half; none costs more than this.
constexpr float kHoldSamples = 2, kHoldCost = 4;

constexpr double kWariness = 3;    // log odds of pulling, for a unit of likeness
constexpr float kUnjudged = 0.7f;  // the evidence of colours, while held: about what a mark's give

// An ellipse is of a whole thing, which turns beneath its lines, so the paper's cues lead. An
// outline may be a rim or a hole, with no colours of its own, so each line's memory leads.
constexpr CueWeights kEllipseEmission = {1, 1, 0.3f}, kEllipseEvidence = {1, 1, 0.18f};
constexpr CueWeights kOutlineEmission = {0.3f, 0, 1}, kOutlineEvidence = {0.5f, 0.3f, 0.6f};
constexpr CueWeights kUnlearnt = {1, 1, 0}, kEdgesAlone = {1, 0, 0};

float interpolate(const float* values, int count, float at) {
  at = clamp(at, 0, count - 1);
  const int below = int(at), above = std::min(below + 1, count - 1);
  return values[below] + (at - below) * (values[above] - values[below]);
}

}  // namespace

Reading::Reading(const ContourCue& cue, const Shape& shape, int channels, bool held)
    : cue_(cue),
      held_(held),
      is_wary_(!shape.is_ellipse && cue.edges.is_learnt()),
      lines_(shape.lines()),
      states_(cue.model.states()),
      channels_(channels),
      pooled_(lines_ * channels * (states_ + 1)),
      edge_(lines_ * states_),
      colour_(lines_ * (states_ + 1)),
      emission_(lines_ * states_),
      chain_(lines_, states_) {
  if (!cue.edges.is_learnt()) {
    in_emission_ = in_evidence_ = held ? kEdgesAlone : kUnlearnt;
  } else {
    in_emission_ = shape.is_ellipse ? kEllipseEmission : kOutlineEmission;
    in_evidence_ = shape.is_ellipse ? kEllipseEvidence : kOutlineEvidence;
  }
}

void Reading::read(const Image& image, int pool, ContourFit& fit) {
  const ContourModel& model = cue_.model;
  pool_ = pool, step_ = fit.step;
  sample(image, fit);
  edge_likelihood(pooled(), model.edge_threshold, model.edge_sigma, model.edge_miss, edge_.data(),
                  fit.position.data());
  colour_ratio(cue_.colours(), pooled(), colour_.data());
  const float colour_weight = in_emission_.colour * model.colour_weight;
  for (int m = 0; m < lines_; ++m) {
    float* emission = &emission_[m * states_];
    if (cue_.edges.is_learnt())
      place_by_likeness(m, emission, &fit.position[m * states_]);
    else
      std::fill_n(emission, states_, 0.f);
    float inside = 0;  // Eq. 4, divided by the line's likelihood as all background
    for (int k = 0; k < states_; ++k) {
      inside += colour_[m * (states_ + 1) + k];
      emission[k] += in_emission_.edge * edge_[m * states_ + k] + colour_weight * inside;
    }
    for (int k = 0; held_ && k < states_; ++k)
      emission[k] -= std::min(std::pow((k - model.half_length) / kHoldSamples, 2.f) / 2, kHoldCost);
    if (fit.blocked[m]) std::fill_n(emission, states_, 0.f);
  }
  decode(fit);
}

OT_KERNEL void Reading::sample(const Image& image, const ContourFit& fit) {
  const int samples = (states_ + 1) * pool_ + 2 * kMargin;
  const float step = step_ / pool_;
  float* fine = scratch<struct FineSamples>(lines_ * channels_ * samples);
  sample_lines(image, fit.lines.data(), lines_, samples, step, kLineWidth * step, fine);
  for (int row = 0; row < lines_ * channels_; ++row) {
    const float* from = &fine[row * samples + kMargin];
    float* to = &pooled_[row * (states_ + 1)];
    if (pool_ == 1) {
      for_overlapping(states_ + 1, [&](int s) { store(to + s, load(from + s), states_ + 1 - s); });
      continue;
    }
    for (int s = 0; s <= states_; ++s) {
      float total = 0;
      for (int i = 0; i < pool_; ++i) total += *from++;
      to[s] = total / pool_;
    }
  }
  if (!cue_.edges.is_learnt()) return;
  places_ = (states_ + 1) * pool_ - 1;
  likeness_.resize(lines_ * places_);
  cue_.compare_edges({fine, lines_, channels_, samples}, likeness_.data());
}

// Each state takes the best of its places. It lies there, unless Eq. 3 has an edge right by it:
// an edge does not drift, as a learnt pattern would.
OT_KERNEL void Reading::place_by_likeness(int m, float* emission, float* position) const {
  const float* likeness = &likeness_[m * places_];
  for_overlapping(states_, [&](int k) {
    const int count = states_ - k;
    const Floats state = iota() + float(k);
    const auto at = [&](Floats place) {
      return gather(likeness, truncate(clamp(place, 0, places_ - 1)));
    };
    const Floats middle = (state + 1) * float(pool_) - 1;
    Floats place = middle - float(pool_ / 2), best = at(place);
    for (int i = 1 - pool_ / 2; i <= pool_ / 2; ++i) {
      const Floats value = at(middle + float(i));
      place = value > best ? middle + float(i) : place, best = max(value, best);
    }
    store(emission + k, in_emission_.likeness * max(best, splat(kUnlike)), count);

    // The top of the parabola through the best place and its neighbours, one place away at most.
    const Floats before = at(place - 1), after = at(place + 1);
    const Floats bend = max(2 * (2 * best - before - after), splat(1e-6f));
    const Floats peak = (place + clamp((after - before) / bend, -1, 1) + 1) / float(pool_) - 1;
    const Floats edge = load(position + k, count);
    const Ints on_edge = (load(&edge_[m * states_ + k], count) > 0) & (edge != state) &
                         (abs(edge - peak) < float(pool_ == 1));
    store(position + k, (on_edge | (best <= kUnlike)) ? edge : peak, count);
  });
}

OT_KERNEL void Reading::decode(ContourFit& fit) {
  const ContourModel& model = cue_.model;
  transitions(pooled(), model.smoothness, model.jpm_weight, model.match_scale, model.gap, model.gap,
              chain_.width, chain_.row(0, 0));
  chain_.add(emission_.data());
  std::vector<int32_t> path(lines_);
  forward_backward(chain_, viterbi(chain_, path.data()), fit.posterior.data());
  for (int m = 0; m < lines_; ++m) {
    const float *position = &fit.position[m * states_], chosen = position[path[m]];
    Floats moments = {};
    for (int k = 0; k < states_; k += kLanes) {
      const Floats apart = load(position + k) - chosen;  // the tables have a vector to spare
      const Floats term = load(&fit.posterior[m * states_ + k]) * apart * apart;
      moments += iota() < float(states_ - k) ? term : splat(0);
    }
    const float moment = sum(moments);
    fit.offset[m] = (chosen - model.half_length) * step_;
    fit.variance[m] = moment * step_ * step_;
  }
}

double Reading::likeness(int m, double offset) const {
  if (!cue_.edges.is_learnt()) return 0;
  return interpolate(&likeness_[m * places_], places_, offset * pool_ / step_ + places_ / 2);
}

// An edge that looks new is seen, and learnt, if the other lines put the outline on it. It may not
// take the outline there itself.
double Reading::trust(int m, double offset) const {
  const double seen = 1 / (1 + std::exp(cue_.bias() - evidence(m, offset)));
  return is_wary_ ? seen / (1 + std::exp(-kWariness * likeness(m, offset))) : seen;
}

double Reading::evidence(int m, double offset) const {
  const float* colour = &colour_[m * (states_ + 1)];
  const float at = clamp(float(offset / step_) + cue_.model.half_length, 0, states_ - 1);
  const int nearest = int(at + 0.5f);
  float inside = 0, outside = 0;
  for (int i = 1; i <= kBand; ++i) {  // the sample next to the edge is blurred
    inside += colour[std::max(nearest - i, 0)];
    outside += colour[std::min(nearest + 1 + i, states_)];
  }
  const auto& weight = cue_.model.evidence_weights;
  const double edge = weight[0] * interpolate(&edge_[m * states_], states_, at);
  const double colours = (weight[1] * inside + weight[2] * outside) / kBand;
  return in_evidence_.edge * edge + (held_ ? kUnjudged : in_evidence_.colour * colours) +
         in_evidence_.likeness * std::min<double>(likeness(m, offset), kAlike);
}

}  // namespace ot
