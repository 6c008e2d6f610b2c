// The foreground in and around a target's box, and its moments.
#pragma once

#include "parts.hpp"

namespace ot {

struct Segment {
  float x, y, spread_x, spread_y;  // its mean and deviations, in the box's width and height
  float fill, clutter;             // the share of foreground in the box, and in a ring around it
};

// A cell is foreground as far as it is unmasked, and its colours are the target's.
Segment segment(const View& view, const Placement& target);

}  // namespace ot
