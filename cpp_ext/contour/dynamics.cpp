#include "dynamics.hpp"

namespace ot {
namespace {

// Accelerations, as the speed that would build up in one second.
constexpr double kTravel = 8;  // radii a second
constexpr double kGrowth = 0.8, kTurning = 1.5, kDistortion = 0.5, kPerspective = 0.07;  // a second
constexpr double kTravelMemoryS = 2, kFormMemoryS = 0.2;
constexpr double kMinRadius = 15;  // pixels

}  // namespace

Dynamics::Dynamics(const Shape& shape, const double* marked, double agility)
    : shape_(shape), agility_(agility) {
  const auto [major, minor] = shape.radii(marked);
  max_elongation_ = 5 * major / minor, max_radius_ = 30 * major;
}

double Dynamics::radius(const double* state) const {
  const auto [major, minor] = shape_.radii(state);
  return std::max((major + minor) / 2, kMinRadius);
}

Motion Dynamics::motion(const double* state, double freedom) const {
  std::vector<double> memories(shape_.size(), kFormMemoryS);
  memories[0] = memories[1] = kTravelMemoryS;
  return {memories, density(state, 1, freedom)};
}

Belief Dynamics::at_rest(const double* state, double place, double form) const {
  const int size = shape_.size(), full = 2 * size;
  Belief belief = {{state, state + size}, std::vector<double>(full * full)};
  belief.mean.resize(full);
  std::vector<double> values(size * size);
  shape_.spread(state,
                {place * radius(state), form, 2 * form, form, form * kPerspective / kDistortion},
                values.data());
  const std::vector<double> velocities = density(state, 0.7, 0.3);
  for (int i = 0; i < size; ++i) {
    std::copy_n(&values[i * size], size, &belief.covariance[i * full]);
    std::copy_n(&velocities[i * size], size, &belief.covariance[(size + i) * full + size]);
  }
  return belief;
}

bool Dynamics::is_plausible(const double* state) const {
  const auto [major, minor] = shape_.radii(state);
  return minor > 2 && major < std::min(max_elongation_ * minor, max_radius_);
}

std::vector<double> Dynamics::density(const double* state, double travel, double form) const {
  travel *= agility_ * radius(state), form *= agility_;
  std::vector<double> values(shape_.size() * shape_.size());
  shape_.spread(
      state,
      {kTravel * travel, kGrowth * form, kTurning * form, kDistortion * form, kPerspective * form},
      values.data());
  return values;
}

}  // namespace ot
