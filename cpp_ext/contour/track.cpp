#include "track.hpp"

#include <utility>

#include "../glance.hpp"
#include "deformation.hpp"

namespace ot {
namespace {

constexpr double kStiff = 0.1;         // the least share of its usual freedom that a shape keeps
constexpr double kEdgeMemory = 0.4;    // of the colours' memory
constexpr double kOneSide = 0.3;       // the share of the lines on one side of an outline, at most
constexpr double kMaxRoughness = 0.1;  // radii
// A line's lasting likeness falls within a frame or two, and takes this long to rise again.
constexpr double kFallS = 0.05, kRiseS = 0.5;
constexpr double kFlatStiffness = 0.7;  // not all: the texture may be on just one of its faces
constexpr double kFirstLikeness = 3;
constexpr double kUnobstructed = 0.9;  // the share of its usual lines
constexpr double kUsualMemoryS = 1;
constexpr double kLearningInterval = 0.19;  // of the colours' memory

}  // namespace

void correct_by_lines(const Shape& shape, const Gaussian& belief, const Gaussian& about,
                      const std::vector<std::array<double, 6>>& measurements) {
  const int count = int(measurements.size());
  if (!count) return;
  std::vector<double> lines(4 * count), offset(count), variance(count);
  for (int i = 0; i < count; ++i) {
    std::copy_n(measurements[i].data(), 4, &lines[4 * i]);
    offset[i] = measurements[i][4], variance[i] = measurements[i][5];
  }
  const auto measure = [&](const double* states, int rows, double* values) {
    shape.cut(states, about.size, rows, lines.data(), count, values);
  };
  unscented_update(belief, about, measure, offset.data(), variance.data(), count);
}

ContourTrack::ContourTrack(Shape& shape, ContourCue& cue, const double* marked, double agility,
                           ClearFit clear)
    : shape(shape),
      cue(cue),
      dynamics(shape, marked, agility),
      belief(dynamics.at_rest(marked, 0, 0)),
      last_clear(belief.mean),
      glance(kGlanceSide * kGlanceSide),
      clear_(clear),
      lasting_(shape.lines(), kFirstLikeness) {
  if (!shape.is_ellipse) texture.emplace(shape);
}

bool ContourTrack::follow(const Image& image, double dt, double colour_memory_s,
                          const std::vector<Polygon>& occluders) {
  predict(dt);
  search(image, occluders);
  if (!is_clear()) return false;
  correct();
  adapt(image, dt, colour_memory_s);
  return true;
}

bool ContourTrack::is_clear() const {
  return fit.agreement() >= clear_.agreement && merit(fit, fit.on_image) >= clear_.merit &&
         dynamics.is_plausible(fit.mean.data());
}

// A change of shape that comes with lost lines or a neighbour is likelier their doing.
double ContourTrack::freedom() const { return crowded ? 0 : std::pow(std::min(clarity, 1.), 4); }

Motion ContourTrack::motion() const {
  return dynamics.motion(belief.mean.data(), std::max(freedom(), kStiff));
}

void ContourTrack::predict(double dt) {
  const Motion step = motion();
  damped_velocity(belief.view(), dt, step.memories.data(), step.density.data());
}

void ContourTrack::search(const Image& image, const std::vector<Polygon>& occluders) {
  const int size = int(belief.mean.size());
  const double variance = std::max({belief.covariance[0], belief.covariance[size + 1], 0.});
  const auto about = [&](const Belief& prior) {
    const double *mean = prior.mean.data(), reach = 3 * std::sqrt(variance) + 3;
    return fit_contour(cue, shape, image,
                       {mean, prior.covariance.data(), size, mean, reach, occluders});
  };
  Belief aligned = texture ? belief : Belief{};
  if (!texture || !texture->measure(image, shape, aligned.view())) {
    fit = about(belief);
    return;
  }
  fit = about(aligned);
  // The texture may overrule one side of the outline, but no more.
  if (fit.agreement() + kOneSide < fit.on_image) {
    if (ContourFit free = about(belief); free.agreement() > fit.agreement() + kOneSide) {
      fit = std::move(free);
      return texture->distrust();
    }
  }
  if (clarity > 0) belief = std::move(aligned);  // while it is unseen, clutter may have matched
}

// Sigma points come from the fit: the prediction may be too wide to linearise about.
void ContourTrack::correct() {
  std::vector<std::array<double, 6>> measurements;
  measurements.reserve(fit.used.size());
  for (const int m : fit.used) {
    const double* line = &fit.lines[4 * m];
    measurements.push_back({line[0], line[1], line[2], line[3], fit.offset[m], fit.variance[m]});
  }
  correct_by_lines(shape, belief.view(), {fit.mean.data(), fit.covariance.data(), shape.size()},
                   measurements);
}

void ContourTrack::adapt(const Image& image, double dt, double colour_memory_s) {
  const double* state = belief.mean.data();
  clarity = fit.visibility / (fit.on_image * usual_view_);
  if (texture) {
    reshape(dt);
    texture->learn(image, shape.warp(state), dt, clarity >= kUnobstructed);
  }
  learn_looks(image, dt, colour_memory_s);
  // It rises slowly, because a larger roughness lets more clutter pass for the edge.
  const double roughness = std::min(1.5 * fit.median_error, kMaxRoughness * dynamics.radius(state));
  cue.roughness += (roughness < cue.roughness ? 0.2 : 0.05) * (roughness - cue.roughness);
  if (clarity >= kUnobstructed && !crowded) last_clear = belief.mean;
  learn_usual(std::min(dt / kUsualMemoryS, 0.3) * (clarity >= kUnobstructed ? 1 : 0.1));
}

void ContourTrack::reshape(double dt) {
  const double falling = -std::expm1(-dt / kFallS), rising = -std::expm1(-dt / kRiseS);
  for (int m = 0; m < shape.lines(); ++m) {
    const double change = fit.likeness[m] - lasting_[m];
    lasting_[m] += (change < 0 ? falling : rising) * change;
  }
  deform(shape, fit, lasting_, freedom() * (1 - kFlatStiffness * texture->flatness()), dt);
  absorb_into_warp(shape, belief.mean.data());
}

void ContourTrack::learn_looks(const Image& image, double dt, double colour_memory_s) {
  const double* state = belief.mean.data();
  // An outline relies on its lines' memories, which must keep up with the background.
  const double interval = kLearningInterval * colour_memory_s / (shape.is_ellipse ? 1 : 2);
  if (std::exchange(is_new_, false)) take_glance(image, glance);
  if ((unlearnt_s_ += dt) <= interval) return;
  const double memories = std::exchange(unlearnt_s_, 0) / colour_memory_s;
  cue.learn_colours(shape, image, state, fit.sure.data(), 1, std::min(memories, 0.5));
  take_glance(image, glance);
  std::vector<double> rates = fit.seen;
  const double share = -std::expm1(-memories / kEdgeMemory);
  for (double& rate : rates) rate *= share;
  cue.learn_edges(shape, image, state, rates.data());
}

void ContourTrack::learn_usual(double rate) {
  if (!(fit.visibility > 0)) return;
  cue.usual_evidence += rate * (fit.support / fit.visibility + cue.bias() - cue.usual_evidence);
  usual_on_image += rate * (fit.on_image - usual_on_image);
  usual_view_ += rate * (fit.visibility / fit.on_image - usual_view_);
}

ContourReport ContourTrack::report() {
  const double* state = belief.mean.data();
  const int size = shape.size();
  ContourReport now = {};
  now.contour = shape.contour(state);
  now.bounds = bounds_of(now.contour);
  now.centre = shape.is_ellipse ? Vector{state[0], state[1]} : centroid_of(now.contour);
  now.velocity = {state[size], state[size + 1]};
  now.angle = angle_ = shape.angle(state, angle_);
  now.width = width_ratio * shape.radii(state)[0];  // tilting does not shorten this axis
  shape.reduce(state, belief.covariance.data(), 2 * size, now.covariance.data());
  if (clarity > 0) now.visibility = fit.agreement(), now.confidence = -std::expm1(-fit.support);
  return now;
}

double ContourTrack::merit(const ContourFit& fit, double on_image) const {
  const double usual = std::max((cue.usual_evidence - cue.bias()) * usual_view_, 0.5);
  return fit.support / (usual * std::max(on_image, 0.4));
}

}  // namespace ot
