// Boxes, covers and maps, as Python sees them.
#pragma once

#include <array>

#include "../parts.hpp"
#include "arrays.hpp"

using Rectangle = std::array<float, 4>;  // x, y, w, h
using Covers = std::vector<std::pair<Rectangle, Singles>>;

// A property that shows a member's floats without copying them.
template <typename Owner, typename Member>
auto view_of(Member Owner::*member, std::vector<py::ssize_t> shape) {
  return [=](const py::object& self) {
    const void* data = (self.cast<Owner&>().*member).data();
    return py::array_t<float>(shape, static_cast<const float*>(data), self);
  };
}

inline ot::Box as_box(const Rectangle& box) { return {box[0], box[1], box[2], box[3]}; }

inline ot::Placement as_placement(const Rectangle& r) { return {r[0], r[1], r[2], r[3]}; }

inline std::vector<ot::Cover> as_covers(const Covers& covers) {
  std::vector<ot::Cover> converted;
  for (const auto& [box, opacity] : covers) {
    expect(opacity, "opacity", {kAny, kAny});
    converted.push_back(
        {as_box(box), opacity.data(), int(opacity.shape(1)), int(opacity.shape(0))});
  }
  return converted;
}
