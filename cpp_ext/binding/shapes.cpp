#include "shapes.hpp"

using ot::Shape;

void bind_shapes(py::module_& m) {
  py::class_<Shape>(m, "Shape")
      .def(py::init([](const Doubles& polygon, const Doubles& anchors, const Doubles& cut_polygon,
                       double thickness) {
        expect(polygon, "polygon", {kAny, 2});
        expect(anchors, "anchors", {kAny, 4});
        require(anchors.shape(0) <= 1024, "a shape takes 1024 lines at most");
        if (cut_polygon.size()) expect(cut_polygon, "cut_polygon", {kAny, 2});
        return Shape{as_vector(polygon), as_vector(anchors), as_vector(cut_polygon), thickness};
      }))
      .def_property_readonly("size", &Shape::size)
      .def("radii",
           [](const Shape& shape, const Doubles& state) {
             const auto [major, minor] = shape.radii(parameters_of(shape, state));
             return std::make_pair(major, minor);
           })
      .def("contour",
           [](const Shape& shape, const Doubles& state) {
             auto points = allocate<double>({py::ssize_t(shape.polygon.size() / 2), 2});
             const auto [left, top, right, bottom] =
                 shape.contour(parameters_of(shape, state), points.mutable_data());
             return py::make_tuple(
                 points, py::make_tuple(left + 0.5, top + 0.5, right - left, bottom - top));
           })
      .def("normal_lines",
           [](const Shape& shape, const Doubles& state) {
             auto lines = allocate<double>({shape.lines(), 4});
             shape.normal_lines(parameters_of(shape, state), lines.mutable_data(), nullptr);
             return lines;
           })
      .def("cut",
           [](const Shape& shape, const Doubles& states, const Doubles& lines) {
             expect(states, "states", {kAny, kAny});
             require(states.shape(1) >= shape.size(), "too few parameters for this shape");
             expect(lines, "lines", {kAny, 4});
             auto offsets = allocate<double>({states.shape(0), lines.shape(0)});
             Released(), shape.cut(states.data(), states.shape(1), states.shape(0), lines.data(),
                                   lines.shape(0), offsets.mutable_data());
             return offsets;
           })
      .def("spread",
           [](const Shape& shape, const Doubles& state, double travel, double growth,
              double turning, double distortion) {
             auto covariance = allocate<double>({shape.size(), shape.size()});
             shape.spread(parameters_of(shape, state), {travel, growth, turning, distortion},
                          covariance.mutable_data());
             return covariance;
           })
      .def("reduce", [](const Shape& shape, const Doubles& mean, const Doubles& covariance) {
        const int stride = gaussian_size(mean, covariance, shape.size());
        auto reduced = allocate<double>({4, 4});
        shape.reduce(mean.data(), covariance.data(), stride, reduced.mutable_data());
        return reduced;
      });

  m.def("depth_in_polygon", [](const Doubles& points, const Doubles& polygon) {
    expect(points, "points", {kAny, 2});
    expect(polygon, "polygon", {kAny, 2});
    auto distance = allocate<double>({points.shape(0)});
    Released(), ot::depth_in_polygon(points.data(), 2, points.shape(0), polygon.data(),
                                     polygon.shape(0), distance.mutable_data());
    return distance;
  });
}
