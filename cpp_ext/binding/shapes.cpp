#include "shapes.hpp"

using ot::Shape;

namespace {

int checked_lines(int lines) {
  require(lines >= 3 && lines <= 1024, "a shape takes 3 to 1024 lines");
  return lines;
}

Shape make_outline(const Doubles& polygon, int lines) {
  const Shape shape = Shape::outline(as_polygon(polygon, "polygon"), checked_lines(lines));
  require(shape.thickness > 1e-6 && shape.thickness < 1e6, "the outline has no length");
  return shape;
}

}  // namespace

void bind_shapes(py::module_& m) {
  py::class_<Shape>(m, "Shape")
      .def(py::init([](int lines) { return Shape::ellipse(checked_lines(lines)); }))
      .def(py::init(&make_outline))
      .def("redraw",
           [](Shape& shape, const Doubles& polygon) {
             require(!shape.is_ellipse, "an ellipse cannot be redrawn");
             shape = make_outline(polygon, shape.lines());
           })
      .def_readonly("unit_thickness", &Shape::thickness)
      .def_property_readonly("lines", &Shape::lines)
      .def_property_readonly("size", &Shape::size)
      .def("radii",
           [](const Shape& shape, const Doubles& state) {
             const auto [major, minor] = shape.radii(parameters_of(shape, state));
             return std::make_pair(major, minor);
           })
      .def("contour",
           [](const Shape& shape, const Doubles& state) {
             return as_array(shape.contour(parameters_of(shape, state)));
           })
      .def("normal_lines",
           [](const Shape& shape, const Doubles& state) {
             auto lines = allocate<double>({shape.lines(), 4});
             shape.normal_lines(parameters_of(shape, state), lines.mutable_data(), nullptr);
             return lines;
           })
      .def("cut", [](const Shape& shape, const Doubles& states, const Doubles& lines) {
        expect(states, "states", {kAny, kAny});
        require(states.shape(1) >= shape.size(), "too few parameters for this shape");
        expect(lines, "lines", {kAny, 4});
        auto offsets = allocate<double>({states.shape(0), lines.shape(0)});
        Released(), shape.cut(states.data(), states.shape(1), states.shape(0), lines.data(),
                              lines.shape(0), offsets.mutable_data());
        return offsets;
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
