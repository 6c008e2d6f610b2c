// What each line has learnt of its own piece of the edge.
//
// A line keeps the image's slopes across the contour, which hold the edge's polarity and width and
// any second edge beside it, and the colour on either side. Slopes are squashed, so that a faint
// lip counts nearly as much as a bright background.
#pragma once

#include <vector>

#include "lines.hpp"

namespace ot {

class EdgeAppearance {
 public:
  static constexpr int kSide = 5;  // samples that it reads on each side of the contour

  bool is_learnt() const { return !lines_.empty(); }
  int lines() const { return int(lines_.size()); }

  // From profiles of 2 kSide samples about the contour, at one rate a line. The first call takes
  // them whole.
  void learn(const Profiles& profiles, float gain, const double* rates);

  // likeness [lines, samples - 2 kSide + 1]: a log likelihood ratio for the contour at each gap
  // that has kSide samples on both sides. `colour_share` scales the colours' part in it.
  void compare(const Profiles& profiles, float gain, float colour_share, float* likeness) const;

 private:
  static constexpr int kSlopes = 2 * kSide - 1;
  struct Line {
    float first[3][kSlopes], recent[3][kSlopes];  // slopes, by channel
    float colours[2][3];                          // inside, outside
  };
  std::vector<Line> lines_;
  int channels_ = 0;
};

}  // namespace ot
