#include "inner_texture.hpp"

#include <algorithm>
#include <cmath>

#include "../linalg.hpp"

namespace ot {
namespace {

constexpr int kSide = InnerTexture::kSide;
constexpr int kReach = 3;         // cells of the thumbnail around the outline, and of the search
constexpr int kSteps = 4;         // of Gauss-Newton
constexpr double kInset = 1.5;    // cells next to the outline, which are mixed with the background
constexpr float kTextured = 10;   // grey levels: the mean Laplacian from which there is texture
constexpr float kOutlier = 0.5f;  // of that mean: the error at which a cell matches by half
constexpr float kRecognised = 0.5f;               // the share of the texture that must match
constexpr double kMemoryS = 2, kIntervalS = 0.2;  // of the reference, and between its updates
// Disagreements, in square pixels.
constexpr double kLeast = 0.03, kFlat = 0.25, kUnproven = 1, kDistrusted = 4;
constexpr double kAgreementMemoryS = 1;
constexpr double kMaxSurprise = 4;  // times the usual disagreement, that one frame counts for

// Calls visit(index, column, row) for each vector of cells that may be inside the outline.
template <typename Visit>
OT_INLINE void for_inner_cells(Visit visit) {
  for (int row = kReach; row < kSide - kReach; ++row)
    for (int column = 0; column < kSide; column += kLanes) visit(row * kSide + column, column, row);
}

OT_INLINE Floats bilinear(const float* values, Floats x, Floats y) {
  x = clamp(x, 0, kSide - 1.001f), y = clamp(y, 0, kSide - 1.001f);
  const Ints column = truncate(x), row = truncate(y), at = row * kSide + column;
  const auto tap = [&](int shift) { return gather(values + shift, at); };
  const Floats fx = x - to_floats(column), fy = y - to_floats(row);
  const Floats a = tap(0), b = tap(kSide), top = a + fx * (tap(1) - a);
  return top + fy * (b + fx * (tap(kSide + 1) - b) - top);
}

}  // namespace

InnerTexture::InnerTexture(const Shape& shape) : disagreement_(kUnproven) {
  const auto [low, high] = bounds_of(shape.anchors);
  middle_ = (low + high) * 0.5, cell_ = (high - low) * (1. / (kSide - 2 * kReach));
  Polygon points(kCells);
  for (int i = 0; i < kCells; ++i) points[i] = own(i % kSide, i / kSide);
  std::vector<double> depth(kCells);
  depth_in_polygon(&points[0].x, 2, kCells, &shape.anchors[0].x, shape.lines(), depth.data());
  for (int i = 0; i < kCells; ++i)
    cells_inside_ += inside_[i] = depth[i] > kInset * std::max(cell_.x, cell_.y);
}

Vector InnerTexture::own(float column, float row) const {
  constexpr double kMiddle = (kSide - 1) / 2.;
  return {middle_.x + (column - kMiddle) * cell_.x, middle_.y + (row - kMiddle) * cell_.y};
}

// Each cell is the mean of four samples.
OT_KERNEL InnerTexture::Thumbnail InnerTexture::cut(const Image& image, const Homography& w) const {
  Image green = image;
  green.data += image.channels / 2 * image.channel_stride, green.channels = 1;
  Thumbnail values = {};
  for (int i = 0; i < kCells; i += kLanes)
    for (int tap = 0; tap < 4; ++tap) {
      const Vector first =
          own(i % kSide + tap % 2 * 0.5f - 0.25f, i / kSide + tap / 2 * 0.5f - 0.25f);
      const Floats u = float(first.x) + iota() * float(cell_.x);
      const Floats scale = 1 / max(float(1 + w.q * first.y) + float(w.p) * u, splat(0.1f));
      const Floats x = u * scale + float(w.p), y = float(first.y) * scale + float(w.q);
      Floats value[3];
      sample(green, float(w.x) + float(w.a) * x + float(w.b) * y,
             float(w.y) + float(w.c) * x + float(w.d) * y, value);
      store(&values[i], load(&values[i]) + value[0] / 4);
    }
  return values;
}

// In whole cells.
OT_KERNEL Vector InnerTexture::best_shift(const Thumbnail& seen) const {
  Vector best = {};
  float least = INFINITY;
  for (int y = 1 - kReach; y < kReach; ++y)
    for (int x = 1 - kReach; x < kReach; ++x) {
      Floats cost = {};
      for_inner_cells([&](int i, int, int) {
        const Floats error = abs(gain_ * load(&seen[i + y * kSide + x]) - load(&reference_[i]));
        cost += min(error, splat(2 * tolerance_)) * load(&inside_[i]);
      });
      if (sum(cost) < least) least = sum(cost), best = {double(x), double(y)};
    }
  return best;
}

// Lucas-Kanade with the reference's gradients. Returns the share of the texture that matches.
OT_KERNEL float InnerTexture::align(const Thumbnail& seen, Affine& change) {
  float matching = 0;
  for (int step = 0; step < kSteps; ++step) {
    Floats normal[7][8] = {}, energy = {}, matched = {};
    float c[6];
    std::copy(change.begin(), change.end(), c);
    for_inner_cells([&](int i, int column, int row) {
      const Floats inside = load(&inside_[i]);
      if (largest(inside) == 0) return;
      const Floats u = float(own(column, row).x) + iota() * float(cell_.x);
      const Floats v = splat(own(column, row).y);
      const float across = 1 / cell_.x, down = 1 / cell_.y, *known = &reference_[i];
      const Floats x = iota() + float(column) + (c[0] + c[2] * u + c[3] * v) * across;
      const Floats y = float(row) + (c[1] + c[4] * u + c[5] * v) * down;
      const Floats error = load(known) - gain_ * bilinear(seen.data(), x, y);
      const Floats gx = (load(known + 1) - load(known - 1)) * (across / 2);
      const Floats gy = (load(known + kSide) - load(known - kSide)) * (down / 2);
      const Floats weight = inside / (1 + error * error / (tolerance_ * tolerance_));
      const Floats slope[8] = {gx, gy, gx * u, gx * v, gy * u, gy * v, load(known), error};
      for (int a = 0; a < 7; ++a)
        for (int b = a; b < 8; ++b) normal[a][b] += weight * weight * slope[a] * slope[b];
      energy += inside * (gx * gx + gy * gy), matched += weight * (gx * gx + gy * gy);
    });
    double table[7][8] = {};
    for (int a = 0; a < 7; ++a) {
      for (int b = a; b < 8; ++b) table[a][b] = sum(normal[a][b]) / sum(energy);
      table[a][a] += 1e-4;  // stripes say nothing along themselves
      for (int b = a; b < 6; ++b) information_[6 * a + b] = information_[6 * b + a] = table[a][b];
    }
    solve(table[0], 7, 8);
    gain_ = clamp(float(gain_ * (1 + table[6][7])), 0.1f, 10);
    for (int a = 0; a < 6; ++a) change[a] += table[a][7];
    matching = sum(matched) / sum(energy);
  }
  return matching;
}

bool InnerTexture::measure(const Image& image, const Shape& shape, const Gaussian& belief) {
  measured_ = false;
  if (!has_texture_) return false;
  const Homography w = shape.warp(belief.mean);
  const Thumbnail seen = cut(image, w);
  const Vector shift = best_shift(seen);
  Affine change = {shift.x * cell_.x, shift.y * cell_.y};
  measured_ = align(seen, change) > kRecognised;
  if (!measured_) return false;
  const Vector centre = w.stretch({change[0], change[1]});
  const Vector first = w.stretch({1 + change[2], change[4]});
  const Vector second = w.stretch({change[3], 1 + change[5]});
  found_ = {w.x + centre.x, w.y + centre.y, first.x, second.x, first.y, second.y, w.p, w.q};

  // Whitened, the change is six measurements of unit noise, which share the usual disagreement.
  const double area = std::abs(w.a * w.d - w.b * w.c);  // square pixels in a square unit
  double root[36], slope[36] = {}, innovation[6] = {}, noise[36] = {};
  for (int i = 0; i < 36; ++i) root[i] = information_[i] * area * 6 / (disagreement_ + kLeast);
  factorise(root, 6, 6);
  const Vector by_x = w.unstretch({1, 0}), by_y = w.unstretch({0, 1});
  for (int r = 0; r < 6; ++r) {
    double* row = root + 6 * r;
    std::fill_n(row, r, 0.);
    for (const auto& [i, j] : kWarpColumns) {
      const Vector weights = {row[i], row[j]};
      slope[6 * r + i] = weights.dot(by_x), slope[6 * r + j] = weights.dot(by_y);
      innovation[r] += weights.dot({change[i], change[j]});
    }
    noise[7 * r] = 1;
  }
  kalman_update(belief, slope, 6, innovation, noise, 6);
  return true;
}

void InnerTexture::distrust() { disagreement_ = std::max(disagreement_, kDistrusted); }

void InnerTexture::learn(const Image& image, const Homography& warp, double dt, bool unobstructed) {
  if (measured_) compare(warp, dt);
  if ((unlearnt_s_ += dt) >= kIntervalS && unobstructed && cells_inside_ >= kSide)
    refresh(image, warp);
}

void InnerTexture::compare(const Homography& w, double dt) {
  const Vector centre = w.unstretch({found_.x - w.x, found_.y - w.y});
  const Vector first = w.unstretch({found_.a - w.a, found_.c - w.c});
  const Vector second = w.unstretch({found_.b - w.b, found_.d - w.d});
  const Affine apart = {centre.x, centre.y, first.x, second.x, first.y, second.y};
  double square = 0;
  for (int i = 0; i < 36; ++i) square += apart[i / 6] * information_[i] * apart[i % 6];
  square *= std::abs(w.a * w.d - w.b * w.c);
  // A mean at first. After that it grows slowly, or an edge that slides would soon be believed.
  const double rate = std::max(-std::expm1(-dt / kAgreementMemoryS), 1. / ++comparisons_);
  disagreement_ +=
      rate * (std::min(square, kMaxSurprise * (disagreement_ + kLeast)) - disagreement_);
}

void InnerTexture::refresh(const Image& image, const Homography& warp) {
  const Thumbnail seen = cut(image, warp);
  float slopes = 0;
  for (int i = kSide; i < kCells - kSide; ++i)
    slopes += inside_[i] *
              std::abs(4 * seen[i] - seen[i - 1] - seen[i + 1] - seen[i - kSide] - seen[i + kSide]);
  const bool starts = !has_texture_ || !measured_;
  has_texture_ = slopes > kTextured * cells_inside_;
  tolerance_ = kOutlier * slopes / cells_inside_;
  // What does not match is likelier a cover than a change, and is learnt more slowly.
  const float rate = -std::expm1(-unlearnt_s_ / kMemoryS);
  if (starts) gain_ = 1, reference_ = seen, disagreement_ = std::max(disagreement_, kUnproven);
  for (int i = 0; i < kCells; ++i) {
    const float change = gain_ * seen[i] - reference_[i];
    reference_[i] += rate * clamp(change, -2 * tolerance_, 2 * tolerance_);
  }
  unlearnt_s_ = 0;
}

double InnerTexture::flatness() const {
  return has_texture_ ? 1 / (1 + std::pow(disagreement_ / kFlat, 2)) : 0;
}

}  // namespace ot
