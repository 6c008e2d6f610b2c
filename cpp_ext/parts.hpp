// Which parts of a target look as they usually do, and which something has covered.
#pragma once

#include <array>

#include "features.hpp"

namespace ot {

constexpr int kPartCells = 8, kPartCount = kPartCells * kPartCells;
using PartMap = std::array<float, kPartCount>;

// A target within a view: its offset from the centre, and its size, all in cells.
struct Placement {
  float x, y, width, height;
};

// How much each part counts: the corners of a box are mostly background. They add up to 1.
const PartMap& part_weights();

struct Inspection {
  std::array<Cell, kPartCount> features;
  PartMap shortfall;           // of its likeness to the template, against the usual
  PartMap clear;               // not masked in the view
  PartMap shown;               // clear, and not covered by something unknown either
  float exposure, visibility;  // the weighted means of those two
  float colour;                // how much the target's colours stand out here, over the usual
};

class Parts {
 public:
  // Without `judges`, every clear part is taken to be shown.
  Parts(const View& view, const Placement& target, bool judges);

  Inspection inspect(const View& view, const Placement& target) const;
  // A part that stays odd slowly becomes the usual.
  void learn(const Inspection& inspection, float rate);
  // From 0 to 1: how much its colours prove. Those that never stood out prove nothing.
  float colourfulness() const { return clamp((usual_colour - kDull) / (kVivid - kDull), 0, 1); }

  float usual_colour;

 private:
  static constexpr float kDull = 0.12f, kVivid = 0.37f;  // mean colour odds

  std::array<Cell, kPartCount> template_;
  PartMap usual_;
  bool judges_;
};

// Masks the parts that are not shown.
void mask_parts(View& view, const Placement& target, const PartMap& shown);

}  // namespace ot
