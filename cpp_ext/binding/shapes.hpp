#pragma once

#include "../contour/shape.hpp"
#include "arrays.hpp"

// A shape's parameters, which may be followed by more state.
inline const double* parameters_of(const ot::Shape& shape, const Doubles& state) {
  expect(state, "parameters", {kAny});
  require(state.size() >= shape.size(), "too few parameters for this shape");
  return state.data();
}

inline ot::Polygon as_polygon(const Doubles& points, const char* name) {
  expect(points, name, {kAny, 2});
  ot::Polygon polygon(points.shape(0));
  std::copy_n(points.data(), points.size(), &polygon[0].x);
  return polygon;
}

inline std::vector<ot::Polygon> as_occluders(const std::vector<Doubles>& outlines) {
  std::vector<ot::Polygon> polygons;
  for (const Doubles& outline : outlines) polygons.push_back(as_polygon(outline, "occluder"));
  return polygons;
}

inline Doubles as_array(const ot::Polygon& polygon) {
  return copy_of(&polygon[0].x, {py::ssize_t(polygon.size()), 2});
}

inline Doubles as_array(const std::vector<double>& values) {
  return copy_of(values.data(), {py::ssize_t(values.size())});
}

// A mean and its covariance.
inline py::tuple as_arrays(const std::vector<double>& mean, const std::vector<double>& covariance) {
  const py::ssize_t size = mean.size();
  return py::make_tuple(as_array(mean), copy_of(covariance.data(), {size, size}));
}
