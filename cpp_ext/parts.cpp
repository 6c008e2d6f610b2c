#include "parts.hpp"

#include <algorithm>
#include <cmath>

namespace ot {
namespace {

// The last feature is the colour odds, which are judged for the whole target.
constexpr Floats kCompared = {1, 1, 1, 1, 1, 1, 1, 0};
constexpr float kFalloff = 0.7f;  // of a part's log weight, from the middle to the middle of a side
constexpr float kPlain = 0.1f;    // the energy of features, below which any two parts are alike
// What later looks reach of the first one's likeness to itself, and of its colour odds.
constexpr float kUsualLikeness = 0.75f, kUsualColour = 0.8f;
constexpr float kFaintColour = 0.1f, kMostColour = 1.1f;  // mean odds; and odds over the usual
// The likeness that a part may lose unsuspected: a fixed amount, and a share of its usual misfit.
constexpr float kAllowed = 0.1f, kAllowedShare = 0.6f;
constexpr float kDoubt = 0.25f;   // in likeness or colour, from no suspicion to certainty
constexpr float kOddPace = 0.3f;  // of the usual rate, at which an odd part is learnt

OT_INLINE void gather_parts(const View& view, const Placement& target, Inspection& found) {
  const auto place = [](float centre, float size, int i) {
    const float at = (kViewCells - 1) / 2.f + centre + size * ((i + 0.5f) / kPartCells - 0.5f);
    return clamp(at, 0, kViewCells - 1.001f);
  };
  for (int i = 0; i < kPartCount; ++i) {
    const float x = place(target.x, target.width, i % kPartCells), fx = x - int(x);
    const float y = place(target.y, target.height, i / kPartCells), fy = y - int(y);
    const float weights[4] = {(1 - fx) * (1 - fy), fx * (1 - fy), (1 - fx) * fy, fx * fy};
    found.features[i] = Cell{}, found.clear[i] = 0;
    for (int k = 0; k < 4; ++k) {
      const int at = (int(y) + k / 2) * kViewCells + int(x) + k % 2;
      found.features[i].a += weights[k] * view.cells[at].a;
      found.features[i].b += weights[k] * view.cells[at].b;
      found.clear[i] += weights[k] * view.clear[at];
    }
  }
}

float colour_of(const Inspection& inspection) {
  float total = 0;
  for (int i = 0; i < kPartCount; ++i) total += part_weights()[i] * inspection.features[i].b[7];
  return total;
}

// Neighbouring parts vote together: one cell is too little to judge by.
OT_INLINE PartMap pooled(PartMap map) {
  for (const int stride : {1, kPartCells}) {
    const PartMap from = map;
    for (int i = 0; i < kPartCount; ++i) {
      const int at = i / stride % kPartCells;
      map[i] =
          (from[i] + from[i - stride * (at > 0)] + from[i + stride * (at + 1 < kPartCells)]) / 3;
    }
  }
  return map;
}

}  // namespace

const PartMap& part_weights() {
  static const PartMap weights = [] {
    PartMap map;
    float total = 0;
    for (int i = 0; i < kPartCount; ++i) {
      const float x = i % kPartCells / 3.5f - 1, y = i / kPartCells / 3.5f - 1;
      total += map[i] = std::exp(-kFalloff * (x * x + y * y));
    }
    for (float& weight : map) weight /= total;
    return map;
  }();
  return weights;
}

Parts::Parts(const View& view, const Placement& target, bool judges) : judges_(judges) {
  Inspection first;
  gather_parts(view, target, first);
  template_ = first.features;
  usual_.fill(kUsualLikeness);
  usual_colour = kUsualColour * colour_of(first);
}

OT_KERNEL Inspection Parts::inspect(const View& view, const Placement& target) const {
  Inspection found;
  gather_parts(view, target, found);
  PartMap shared, whole;
  for (int i = 0; i < kPartCount; ++i) {
    const Cell &x = found.features[i], &t = template_[i];
    shared[i] = 2 * sum(x.a * t.a + kCompared * x.b * t.b) + kPlain;
    whole[i] = sum(x.a * x.a + t.a * t.a + kCompared * (x.b * x.b + t.b * t.b)) + kPlain;
  }
  shared = pooled(shared), whole = pooled(whole);
  found.colour = clamp(colour_of(found) / std::max(usual_colour, kFaintColour), 0, kMostColour);
  // A part that has changed while the colours are all still there has moved, not gone.
  const float suspicion =
      judges_ * (1 - colourfulness() * clamp((found.colour - kUsualColour) / kDoubt, 0, 1));
  found.exposure = found.visibility = 0;
  for (int i = 0; i < kPartCount; ++i) {
    found.shortfall[i] = usual_[i] - shared[i] / whole[i];
    const float allowed = kAllowed + kAllowedShare * (1 - usual_[i]);
    const float covered = suspicion * clamp((found.shortfall[i] - allowed) / kDoubt, 0, 1);
    found.shown[i] = found.clear[i] * (1 - covered);
    found.exposure += part_weights()[i] * found.clear[i];
    found.visibility += part_weights()[i] * found.shown[i];
  }
  return found;
}

void Parts::learn(const Inspection& inspection, float rate) {
  for (int i = 0; i < kPartCount; ++i) {
    const float learnt =
        rate * (kOddPace * inspection.clear[i] + (1 - kOddPace) * inspection.shown[i]);
    template_[i].a +=
        learnt * (inspection.features[i].a + 1e-9f - template_[i].a);  // never denormal
    template_[i].b += learnt * (inspection.features[i].b + 1e-9f - template_[i].b);
    usual_[i] -= learnt * inspection.shortfall[i];
  }
  usual_colour += rate * inspection.visibility * (colour_of(inspection) - usual_colour);
}

void mask_parts(View& view, const Placement& target, const PartMap& shown) {
  for (int i = 0; i < kViewArea; ++i) {
    const float across = i % kViewCells + 0.5f - kViewCells / 2 - target.x;
    const float down = i / kViewCells + 0.5f - kViewCells / 2 - target.y;
    const float x = (across / target.width + 0.5f) * kPartCells;
    const float y = (down / target.height + 0.5f) * kPartCells;
    if (x >= 0 && x < kPartCells && y >= 0 && y < kPartCells)
      view.clear[i] = std::min(view.clear[i], shown[int(y) * kPartCells + int(x)]);
  }
}

}  // namespace ot
