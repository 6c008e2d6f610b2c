#pragma once

#include "../shape.hpp"
#include "arrays.hpp"

// A shape's parameters, which may be followed by more state.
inline const double* parameters_of(const ot::Shape& shape, const Doubles& state) {
  expect(state, "parameters", {kAny});
  require(state.size() >= shape.size(), "too few parameters for this shape");
  return state.data();
}
