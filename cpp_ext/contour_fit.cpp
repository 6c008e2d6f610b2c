#include "contour_fit.hpp"

#include <algorithm>
#include <cmath>
#include <memory>

#include "chain.hpp"
#include "consensus.hpp"

namespace ot {
namespace {

constexpr int kBand = 4;  // samples that judge the colour on each side of a contour point
constexpr double kMinStep = 0.6;

// The hidden Markov model on one set of lines.
class Reading {
 public:
  Reading(const ContourModel& model, int lines, int channels)
      : model_(model),
        lines_(lines),
        states_(model.states()),
        channels_(channels),
        profiles_(lines * channels * model.samples()),
        edge_(lines * states_),
        colour_(lines * model.samples()),
        emission_(lines * states_),
        transition_(new float[lines * states_ * states_]),
        chain_(lines, states_),
        path_(lines) {}

  // Fills the fit's posterior, position, offset and variance.
  void read(const Image& image, const ColourModel& colours, const std::vector<char>& blocked,
            ContourFit& fit) {
    const int samples = model_.samples();
    const Profiles profiles = {profiles_.data(), lines_, channels_, samples};
    step_ = fit.step;
    sample_lines(image, fit.lines.data(), lines_, samples, step_, 0.6 * step_, profiles_.data());
    edge_likelihood(profiles, model_.edge_threshold, model_.edge_sigma, model_.edge_miss,
                    edge_.data(), fit.position.data());
    colour_ratio(colours, profiles, colour_.data());
    for (int m = 0; m < lines_; ++m) {
      float inside = 0;  // Eq. 4, divided by the line's likelihood as all background
      for (int k = 0, at = m * states_; k < states_; ++k, ++at) {
        inside += colour_[m * samples + k];
        emission_[at] = blocked[m] ? 0 : edge_[at] + model_.colour_weight * inside;
      }
    }
    transitions(profiles, model_.smoothness, model_.jpm_weight, model_.match_scale, model_.gap,
                model_.gap, transition_.get());
    chain_.set(emission_.data(), transition_.get());
    forward_backward(chain_, viterbi(chain_, path_.data()), fit.posterior.data());

    for (int m = 0; m < lines_; ++m) {
      const float *position = &fit.position[m * states_], chosen = position[path_[m]];
      float moment = 0;
      for (int k = 0; k < states_; ++k)
        moment += fit.posterior[m * states_ + k] * (position[k] - chosen) * (position[k] - chosen);
      fit.offset[m] = (chosen - model_.half_length) * step_;
      fit.variance[m] = moment * step_ * step_;
    }
  }

  // That line m shows the target's edge at this offset: an edge, with the target's colours inside.
  double evidence(int m, double offset) const {
    const float *edge = &edge_[m * states_], *colour = &colour_[m * (states_ + 1)];
    const float at = clamp(float(offset / step_) + model_.half_length, 0, states_ - 1);
    const int below = int(at), above = std::min(below + 1, states_ - 1), nearest = int(at + 0.5f);
    float inside = 0, outside = 0;
    for (int i = 1; i <= kBand; ++i) {  // the sample next to the edge is blurred
      inside += colour[std::max(nearest - i, 0)];
      outside += colour[std::min(nearest + 1 + i, states_)];
    }
    const auto& weight = model_.evidence_weights;
    return weight[0] * (edge[below] + (at - below) * (edge[above] - edge[below])) +
           (weight[1] * inside + weight[2] * outside) / kBand;
  }

 private:
  const ContourModel& model_;
  int lines_, states_, channels_;
  double step_ = 1;
  std::vector<float> profiles_, edge_, colour_, emission_;
  std::unique_ptr<float[]> transition_;
  Chain chain_;
  std::vector<int32_t> path_;
};

// Flags lines that are off the image or under an occluder, and returns the share on the image.
double block(const Image& image, const Search& search, const std::vector<double>& lines,
             double border, std::vector<char>& blocked) {
  const int count = int(blocked.size());
  int inside = 0;
  for (int m = 0; m < count; ++m) {
    const double x = lines[4 * m], y = lines[4 * m + 1];
    blocked[m] = !(std::min({x, y, image.width - 1 - x, image.height - 1 - y}) > border);
    inside += !blocked[m];
  }
  for (const auto& polygon : search.occluders) {
    std::vector<double> depth(count);
    depth_in_polygon(lines.data(), 4, count, polygon.data(), int(polygon.size() / 2), depth.data());
    for (int m = 0; m < count; ++m) blocked[m] |= depth[m] > -border;
  }
  return double(inside) / count;
}

// Occluders cover runs of lines, so seen or not is a second Markov chain around the contour.
void find_seen(const ContourModel& model, const std::vector<char>& blocked, ContourFit& fit) {
  const int count = int(blocked.size());
  const double change = std::exp(-model.switch_cost);
  // Products of the lines' factors, by their first and last state: covered is 0 and seen is 1.
  using Matrix = std::array<double, 4>;
  const auto product = [](const Matrix& a, const Matrix& b) {
    const Matrix c = {a[0] * b[0] + a[1] * b[2], a[0] * b[1] + a[1] * b[3],
                      a[2] * b[0] + a[3] * b[2], a[2] * b[1] + a[3] * b[3]};
    const double scale = 1 / (c[0] + c[1] + c[2] + c[3]);
    return Matrix{c[0] * scale, c[1] * scale, c[2] * scale, c[3] * scale};
  };
  std::vector<Matrix> factors(count), before(count, {1, 0, 0, 1});
  for (int m = 0; m < count; ++m) {
    const double odds =
        std::exp(clamp(blocked[m] ? -2 * model.switch_cost : fit.evidence[m], -25, 25));
    factors[m] = {1, change, odds * change, odds};
    if (m) before[m] = product(before[m - 1], factors[m - 1]);
  }
  Matrix after = {1, 0, 0, 1};
  for (int m = count - 1; m >= 0; --m) {
    after = product(factors[m], after);
    const Matrix loop = product(after, before[m]);
    fit.seen[m] = blocked[m] ? 0 : loop[3] / (loop[0] + loop[3]);
  }
}

void summarise(const ContourModel& model, const std::vector<double>& cut, double floor,
               ContourFit& fit) {
  const int count = int(cut.size());
  std::vector<double> errors;
  errors.reserve(count), fit.used.reserve(count);
  int visible = 0;
  for (int m = 0; m < count; ++m) {
    const double error = std::abs(fit.offset[m] - cut[m]);
    fit.support += fit.seen[m] * fit.evidence[m] / count;
    visible += fit.seen[m] > 0.5;
    if (!(fit.seen[m] > 0.5 && error * error < model.gate * model.gate * fit.variance[m])) continue;
    fit.used.push_back(m);
    errors.push_back(error);
    fit.sure[m] = fit.seen[m] > 0.9 && fit.variance[m] - floor < fit.step * fit.step;
  }
  fit.visibility = double(visible) / count;
  if (errors.empty()) return;
  std::nth_element(errors.begin(), errors.begin() + errors.size() / 2, errors.end());
  fit.median_error = errors[errors.size() / 2];
}

}  // namespace

double coarsest_step(const ContourModel& model, const Shape& shape, const double* parameters) {
  return std::max(kMinStep, shape.thickness * shape.radii(parameters)[1] / model.half_length);
}

ContourFit fit_contour(const ContourModel& model, const Shape& shape, const ColourModel& colours,
                       const Image& image, const Search& search) {
  const int count = shape.lines(), size = shape.size();
  ContourFit fit = {};
  fit.mean.assign(search.start, search.start + size);
  fit.covariance.resize(size * size), fit.lines.resize(4 * count);
  fit.posterior.resize(count * model.states()), fit.position.resize(count * model.states());
  for (auto* values : {&fit.offset, &fit.variance, &fit.evidence, &fit.seen, &fit.sure})
    values->resize(count);
  double prior[kMaxFitSize * kMaxFitSize], shift[kMaxFitSize], floor = 0;
  for (int i = 0; i < size; ++i)
    std::copy_n(search.prior_covariance + i * search.stride, size, prior + i * size);
  std::vector<double> jacobian(count * size), residual(count), trust(count), cut(count);
  std::vector<char> blocked(count);
  Reading reading(model, count, image.channels);

  const double coarsest = coarsest_step(model, shape, search.start);
  const double finest = std::min(std::max({1., search.roughness, coarsest / 6}), coarsest);
  fit.step = std::min(std::max(finest, search.reach / model.half_length), coarsest);
  for (int pass = 1;; ++pass) {
    shape.normal_lines(fit.mean.data(), fit.lines.data(), jacobian.data());
    fit.on_image = block(image, search, fit.lines, model.border, blocked);
    reading.read(image, colours, blocked, fit);
    floor = std::pow(model.precision * fit.step, 2) + search.roughness * search.roughness;
    for (int m = 0; m < count; ++m) {
      trust[m] =
          blocked[m] ? 0 : 1 / (1 + std::exp(search.bias - reading.evidence(m, fit.offset[m])));
      fit.variance[m] += floor;
      residual[m] = fit.offset[m];
      for (int i = 0; i < size; ++i)
        residual[m] += jacobian[m * size + i] * (fit.mean[i] - search.prior_mean[i]);
    }
    fit.surprise = consensus(
        {jacobian.data(), residual.data(), fit.variance.data(), trust.data(), prior, count, size},
        2 * fit.step, shift, fit.covariance.data());
    for (int i = 0; i < size; ++i) fit.mean[i] = search.prior_mean[i] + shift[i];

    double moved = 0;
    for (int m = 0; m < count; ++m) {
      cut[m] = fit.offset[m] - residual[m];
      for (int i = 0; i < size; ++i) cut[m] += jacobian[m * size + i] * shift[i];
      if (!blocked[m]) moved = std::max(moved, std::abs(cut[m]));
    }
    // Near a line's end the contour may lie beyond it, so look again from the new estimate.
    const bool settled = moved < 0.45 * model.half_length * fit.step;
    if ((settled && fit.step < 1.6 * finest) || pass >= model.passes ||
        !(shape.radii(fit.mean.data())[1] > 1))
      break;
    fit.step = std::max(fit.step * (settled ? 0.5 : 0.8), finest);
  }

  for (int m = 0; m < count; ++m) fit.evidence[m] = reading.evidence(m, cut[m]) - search.bias;
  find_seen(model, blocked, fit);
  summarise(model, cut, floor, fit);
  return fit;
}

}  // namespace ot
