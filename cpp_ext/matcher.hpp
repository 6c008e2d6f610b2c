// Masked matching of templates of any outline, under any warp.
//
// A template is a set of weighted points with expected values. After gain and bias are fitted,
// a point's evidence runs from +1 (equal) through 0 (a squared error of `tolerance`) to -1.
// A point under a nearer layer, or off the window, gives 0.
#pragma once

#include <vector>

#include "warp.hpp"
#include "window.hpp"

namespace ot {

constexpr int kMaxPoints = 2048, kMaxLayers = 1024;

struct Points {
  int count;  // in whole vectors; padding has no weight
  std::vector<float> u, v, prior, weight, steadiness, value[3], first[3];
};

struct Template {
  Points points[2];  // by Level
  double radius;     // pixels in a unit at scale one
  float tolerance;
  // What it hides: mask_side^2 cells over [-extent, extent] in both units, with an empty rim.
  // A single cell hides nothing.
  std::vector<int32_t> mask;
  int mask_side;
  float extent;

  // Moves the values towards the window's. Points that keep failing to match, as background
  // in the corners of a box does, lose weight. With rate one it starts afresh. A share
  // `anchor` of its first look stays for good, or it would slide off its target in time.
  void learn(const Window& window, const Warp& warp, float rate, float anchor);
  // Follows a change of light, of its mean and of its contrast, and learns nothing else.
  void relight(float brightness, float gain);
  // The variance of its values over its points.
  float contrast() const;
};

struct Layer {
  const Template* pattern;
  Warp warp;
};

// The image is about gain * template + bias. `cost` is a squared error charged to every point
// for that change, or a flat template would match anything flat.
struct Lighting {
  float gain, bias, cost, brightness;
};

constexpr Lighting kSameLight = {1, 0, 0, 1};

struct Score {
  float evidence;  // the weighted mean over all points
  float visible;   // the weight of the points that count
};

// scores [count] of candidates [count, size], behind the `front` layers.
void score_candidates(const Template& pattern, const Window& window, Level level,
                      const double* candidates, int count, int size,
                      const std::vector<Layer>& front, Score* scores);

struct Match {
  double parameters[kMaxWarp];
  double variance[kMaxWarp];  // of each parameter, for one unit of `error` (Eq. 7 of SHM)
  Score score;
  float brightness, gain;  // mean and contrast of the image over that of the template
  float error;             // the mean squared difference of the visible points, outliers bounded
};

// A coarse search within `reach` pixels of the prior's mean [size], then Gauss-Newton refinement.
// `sharpness` turns evidence into log likelihood, against the prior's covariance [size, size].
Match match(const Template& pattern, const Window& window, const double* mean,
            const double* covariance, int size, double reach, double sharpness,
            const std::vector<Layer>& front);

// One target of a joint hypothesis.
struct Member {
  std::vector<const Template*> views;
  const Window* window;
  const double* states;  // [count, stride], each starting with `size` warp parameters
  const int32_t* view;   // [count]
  int stride, size;
  int peers;  // members with the same number never mask each other
};

// For `count` joint hypotheses with depth ranks [count, members] (0 is nearest), fills
// scores [4, members, count]: each member's evidence, its visible weight, its evidence were
// nothing in front of it, and the evidence that it alone takes from those behind it. All but the
// second are multiplied by `importance` [members]. Lighting is taken as known.
// A positive `focus` asks for the first member's scores only, and leaves out what it takes from
// others once its own evidence is that far below the best so far.
void score_jointly(const std::vector<Member>& members, const int32_t* ranks, int count,
                   const double* importance, Level level, double focus, double* scores);

}  // namespace ot
