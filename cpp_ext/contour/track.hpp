// One contour from frame to frame. A clear frame is a single call; for any other, Python decides
// and uses the same steps one by one.
#pragma once

#include <optional>

#include "dynamics.hpp"
#include "fit.hpp"
#include "inner_texture.hpp"

namespace ot {

// What a fit must have to count as clear.
struct ClearFit {
  double agreement, merit;
};

// As the fields of Python's Estimate.
struct ContourReport {
  Polygon contour;
  std::array<Vector, 2> bounds;
  Vector centre, velocity;
  double angle, width;
  std::array<double, 16> covariance;
  double visibility, confidence;
};

class ContourTrack {
 public:
  // It changes the shape and the cue, which must outlive it.
  ContourTrack(Shape& shape, ContourCue& cue, const double* marked, double agility, ClearFit clear);

  // Predicts and searches, then corrects and adapts if the fit is clear. Returns whether it was.
  bool follow(const Image& image, double dt, double colour_memory_s,
              const std::vector<Polygon>& occluders);

  Motion motion() const;
  void predict(double dt);
  // Sets `fit`, from a search about the belief.
  void search(const Image& image, const std::vector<Polygon>& occluders);
  // Whether `fit` leaves no reason to look further.
  bool is_clear() const;
  // The unscented update by `fit`.
  void correct();
  // Learns the shape, the looks and the usual figures from `fit`.
  void adapt(const Image& image, double dt, double colour_memory_s);
  // Takes `fit` for what is usual.
  void learn_usual(double rate);

  ContourReport report();

  // About 1 for the usual support, from a contour with this share on the image.
  double merit(const ContourFit& fit, double on_image) const;

  Shape& shape;
  ContourCue& cue;
  Dynamics dynamics;
  Belief belief;
  ContourFit fit = {};                  // of the latest frame, believed or not
  std::vector<double> last_clear;       // the state when it was last unobstructed
  std::vector<uint8_t> glance;          // of the last frame that it learnt from
  double clarity = 1;                   // about 1 if as many lines saw it as usual
  double usual_on_image = 1;            // the share of its lines
  double width_ratio = 1;               // of its width to its major radius
  bool crowded = false;                 // another target overlaps it
  std::optional<InnerTexture> texture;  // an outline has one

 private:
  double freedom() const;
  void reshape(double dt);
  void learn_looks(const Image& image, double dt, double colour_memory_s);

  ClearFit clear_;
  double usual_view_ = 0.7;  // the share of those that see it: a disc shows more edge than a head
  double unlearnt_s_ = 0;
  bool is_new_ = true;
  std::vector<double> lasting_;  // see `deform`
  double angle_ = 0;             // as last reported
};

// The unscented update of a belief by rows of a line, its offset and its variance.
void correct_by_lines(const Shape& shape, const Gaussian& belief, const Gaussian& about,
                      const std::vector<std::array<double, 6>>& measurements);

}  // namespace ot
