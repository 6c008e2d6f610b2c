// How a contour may move. A state is the shape's parameters, then their velocities.
#pragma once

#include <vector>

#include "../kalman.hpp"
#include "shape.hpp"

namespace ot {

struct Belief {
  std::vector<double> mean, covariance;

  Gaussian view() { return {mean.data(), covariance.data(), int(mean.size())}; }
};

// Arguments of damped_velocity.
struct Motion {
  std::vector<double> memories, density;
};

class Dynamics {
 public:
  // `agility` scales all accelerations. Plausible shapes are judged against the `marked` one.
  Dynamics(const Shape& shape, const double* marked, double agility);

  // In pixels. A camera's shake moves small targets by as many as large ones, so it has a floor.
  double radius(const double* state) const;

  // `freedom`, from 0 to 1, scales changes of shape.
  Motion motion(const double* state, double freedom) const;

  // A target of unknown speed at about this shape, give or take these shares of its size.
  Belief at_rest(const double* state, double place, double form) const;

  bool is_plausible(const double* state) const;

 private:
  std::vector<double> density(const double* state, double travel, double form) const;

  const Shape& shape_;
  double agility_, max_elongation_, max_radius_;
};

}  // namespace ot
