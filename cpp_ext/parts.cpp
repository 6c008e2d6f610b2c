#include "parts.hpp"

#include <algorithm>
#include <cmath>

namespace ot {
namespace {

// The last feature is the colour odds, which are judged for the whole target.
constexpr Floats kCompared = {1, 1, 1, 1, 1, 1, 1, 0};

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
      total += map[i] = std::exp(-0.7f * (x * x + y * y));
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
  // No later look will be as like the first as that is itself.
  usual_.fill(0.75f);
  usual_colour = 0.8f * colour_of(first);
}

OT_KERNEL Inspection Parts::inspect(const View& view, const Placement& target) const {
  Inspection found;
  gather_parts(view, target, found);
  PartMap shared, whole;
  for (int i = 0; i < kPartCount; ++i) {
    const Cell &x = found.features[i], &t = template_[i];
    shared[i] = 2 * sum(x.a * t.a + kCompared * x.b * t.b) + 0.1f;
    whole[i] = sum(x.a * x.a + t.a * t.a + kCompared * (x.b * x.b + t.b * t.b)) + 0.1f;
  }
  shared = pooled(shared), whole = pooled(whole);
  found.colour = clamp(colour_of(found) / std::max(usual_colour, 0.1f), 0, 1.1f);
  // A part that has changed while the colours are all still there has moved, not gone.
  const float suspicion = judges_ * (1 - colourfulness() * clamp(4 * (found.colour - 0.8f), 0, 1));
  found.exposure = found.visibility = 0;
  for (int i = 0; i < kPartCount; ++i) {
    found.shortfall[i] = usual_[i] - shared[i] / whole[i];
    // A part that is usually a good match may stray less.
    const float allowed = 0.1f + 0.6f * (1 - usual_[i]);
    const float covered = suspicion * clamp(4 * (found.shortfall[i] - allowed), 0, 1);
    found.shown[i] = found.clear[i] * (1 - covered);
    found.exposure += part_weights()[i] * found.clear[i];
    found.visibility += part_weights()[i] * found.shown[i];
  }
  return found;
}

void Parts::learn(const Inspection& inspection, float rate) {
  for (int i = 0; i < kPartCount; ++i) {
    const float learnt = rate * (0.3f * inspection.clear[i] + 0.7f * inspection.shown[i]);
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
