#pragma once

#include "../contour/fit.hpp"
#include "shapes.hpp"

inline void check_lines(const ot::ContourCue& cue, const ot::Shape& shape) {
  require(!cue.edges.is_learnt() || cue.edges.lines() == shape.lines(),
          "the cue has learnt another number of lines");
}
