#include "fit.hpp"

#include <algorithm>
#include <cmath>

#include "consensus.hpp"
#include "reading.hpp"

namespace ot {
namespace {

constexpr int kMaxPool = 8;       // samples in a state
constexpr float kRoundUp = 0.4f;  // of the pool: lines may fall a little short of the reach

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
    depth_in_polygon(lines.data(), 4, count, &polygon[0].x, int(polygon.size()), depth.data());
    for (int m = 0; m < count; ++m) blocked[m] |= depth[m] > -border;
  }
  return double(inside) / count;
}

// Occluders cover runs of lines, so seen or not is a second Markov chain around the contour.
void find_seen(const ContourModel& model, ContourFit& fit) {
  const std::vector<char>& blocked = fit.blocked;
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

void summarise(const ContourModel& model, double floor, ContourFit& fit) {
  const int count = int(fit.cut.size());
  std::vector<double> errors;
  errors.reserve(count), fit.used.reserve(count);
  int visible = 0;
  for (int m = 0; m < count; ++m) {
    const double error = std::abs(fit.offset[m] - fit.cut[m]);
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

ContourFit blank_fit(const ContourModel& model, const Shape& shape, const double* start) {
  const int count = shape.lines(), size = shape.size();
  ContourFit fit = {};
  fit.mean.assign(start, start + size);
  fit.covariance.resize(size * size), fit.lines.resize(4 * count), fit.blocked.resize(count);
  for (auto* table : {&fit.posterior, &fit.position})
    table->resize(count * model.states() + kLanes);
  for (auto* values :
       {&fit.offset, &fit.variance, &fit.cut, &fit.likeness, &fit.evidence, &fit.seen, &fit.sure})
    values->resize(count);
  return fit;
}

// Moves the fit's mean onto the contour that was read. Returns how far that moved a line, at most.
double fit_shape(const Search& search, const std::vector<double>& jacobian,
                 const std::vector<double>& trust, ContourFit& fit) {
  const int count = int(trust.size()), size = int(fit.mean.size());
  double prior[kMaxFitSize * kMaxFitSize], shift[kMaxFitSize], moved = 0;
  for (int i = 0; i < size; ++i)
    std::copy_n(search.prior_covariance + i * search.stride, size, prior + i * size);
  std::vector<double> residual = fit.offset;
  for (int m = 0; m < count; ++m)
    for (int i = 0; i < size; ++i)
      residual[m] += jacobian[m * size + i] * (fit.mean[i] - search.prior_mean[i]);
  fit.surprise = consensus(
      {jacobian.data(), residual.data(), fit.variance.data(), trust.data(), prior, count, size},
      2 * fit.step, shift, fit.covariance.data());
  for (int i = 0; i < size; ++i) fit.mean[i] = search.prior_mean[i] + shift[i];
  for (int m = 0; m < count; ++m) {
    fit.cut[m] = fit.offset[m] - residual[m];
    for (int i = 0; i < size; ++i) fit.cut[m] += jacobian[m * size + i] * shift[i];
    if (!fit.blocked[m]) moved = std::max(moved, std::abs(fit.cut[m]));
  }
  return moved;
}

}  // namespace

ContourFit fit_contour(const ContourCue& cue, const Shape& shape, const Image& image,
                       const Search& search) {
  const ContourModel& model = cue.model;
  const int count = shape.lines();
  ContourFit fit = blank_fit(model, shape, search.start);
  std::vector<double> jacobian(count * shape.size()), trust(count);
  Reading reading(cue, shape, image.channels, search.reach == 0 && !cue.edges.is_learnt());

  const double finest = cue.finest_step(shape, search.start);
  const double widest =
      std::min(search.reach / model.half_length, cue.coarsest_step(shape, search.start));
  int pool = int(clamp(float(widest / finest + kRoundUp), 1, kMaxPool));
  double floor = 0;
  for (int pass = 1;; ++pass) {
    fit.step = pool * finest;
    shape.normal_lines(fit.mean.data(), fit.lines.data(), jacobian.data());
    fit.on_image = block(image, search, fit.lines, model.border, fit.blocked);
    reading.read(image, pool, fit);
    floor = std::pow(model.precision * fit.step, 2) + cue.roughness * cue.roughness;
    for (int m = 0; m < count; ++m) {
      trust[m] = fit.blocked[m] ? 0 : reading.trust(m, fit.offset[m]);
      fit.variance[m] += floor;
    }
    // Near a line's end the contour may lie beyond it, so look again from the new estimate.
    const bool settled =
        fit_shape(search, jacobian, trust, fit) < 0.45 * model.half_length * fit.step;
    if ((settled && pool == 1) || pass >= model.passes || !(shape.radii(fit.mean.data())[1] > 1))
      break;
    pool = std::max(settled ? pool / 2 : pool - 1, 1);
  }

  for (int m = 0; m < count; ++m) {
    fit.evidence[m] = reading.evidence(m, fit.cut[m]) - cue.bias();
    fit.likeness[m] = reading.likeness(m, fit.offset[m]);
  }
  for (auto* table : {&fit.posterior, &fit.position}) table->resize(count * model.states());
  find_seen(model, fit);
  summarise(model, floor, fit);
  return fit;
}

}  // namespace ot
