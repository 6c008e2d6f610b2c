// The texture inside an outline, as a second measurement of its warp.
//
// It is worth as much as it has lately agreed with the edge. So print on a card holds the outline
// firmly, while the bottom of a bowl, or what shows through a ring, counts for little.
#pragma once

#include <array>

#include "../image.hpp"
#include "../kalman.hpp"
#include "shape.hpp"

namespace ot {

class InnerTexture {
 public:
  static constexpr int kSide = 32, kCells = kSide * kSide;
  using Thumbnail = std::array<float, kCells>;

  explicit InnerTexture(const Shape& shape);

  // Aligns the texture from the belief's warp, and updates the belief if it is recognised.
  bool measure(const Image& image, const Shape& shape, const Gaussian& belief);

  // The edge has shown that the texture is not the target's own.
  void distrust();

  // Notes how far the last measurement was from this warp, which the edge gave. It adapts only
  // while the outline is `unobstructed`.
  void learn(const Image& image, const Homography& warp, double dt, bool unobstructed);

  // From 0 to 1: how sure it is that the texture and the edge lie in one plane.
  double flatness() const;

 private:
  using Affine = std::array<double, 6>;  // a small change in the shape's own plane

  Vector own(float column, float row) const;
  Thumbnail cut(const Image& image, const Homography& warp) const;
  Vector best_shift(const Thumbnail& seen) const;
  float align(const Thumbnail& seen, Affine& change);

  void compare(const Homography& warp, double dt);
  void refresh(const Image& image, const Homography& warp);

  Vector middle_, cell_;  // of the thumbnail, in the shape's own plane
  Thumbnail inside_ = {}, reference_ = {};
  float cells_inside_ = 0;
  float gain_ = 1;       // from the light now to the reference's
  float tolerance_ = 1;  // grey levels, from which a cell stops matching
  int comparisons_ = 0;
  bool has_texture_ = false, measured_ = false;
  Homography found_ = {};
  std::array<double, 36> information_ = {};  // of an Affine: its mean square shift of the texture
  double disagreement_;                      // the usual such shift from the edge, in square pixels
  double unlearnt_s_ = INFINITY;
};

}  // namespace ot
