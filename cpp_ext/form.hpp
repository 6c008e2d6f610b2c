// A target's size, aspect and angle, from a template of its gradients.
#pragma once

#include "parts.hpp"

namespace ot {

using Change = std::array<float, 3>;  // in log width, log height and angle

class Form {
 public:
  Form(const View& view, const Placement& target);

  // Climbs the normalised correlation of the shown parts from `start`, along each of `steps`.
  Change fit(const View& view, const Placement& target, const PartMap& shown, const Change& start,
             const std::vector<Change>& steps) const;
  void learn(const View& view, const Placement& target, const PartMap& shown, float rate);

 private:
  std::array<Cell, kPartCount> template_, first_;
};

}  // namespace ot
