// Which of the flow's points are the target's own, and how those have moved.
//
// Ownership is carried along the flow. What comes in over the box's border brings none, so a cover
// takes it away, while a target that merely changes keeps it.
#pragma once

#include "flow.hpp"
#include "parts.hpp"

namespace ot {

// Shares count the points near the target's middle most.
struct PointMotion {
  std::array<float, 6> map;  // 2x3, less the identity: takes the target's points to their sources
  float support;             // the share of points that are its own, and move as one
  float continuity;          // the same, of those that have texture
  float ownership;           // the share that is its own
  // How far the edge on its left, right, top and bottom is that of something that has come in.
  std::array<float, 4> foreign_sides;
};

class Ownership {
 public:
  Ownership();

  PointMotion carry(const FlowField& field, const Inspection& parts);
  // The parts, with those that are no longer its own covered by up to `share`.
  Inspection cover(Inspection parts, float share) const;
  // The parts that are shown are its own, and nothing else.
  void restart(const PartMap& shown);
  // Parts that look like the target regain this share of what they have lost, unless a cover is
  // moving over them.
  void reclaim(const PartMap& shown, float rate);

  PointMap owned = {};

 private:
  PointMap passing_ = {};  // how surely each point has just flowed in, against the target's motion
};

}  // namespace ot
