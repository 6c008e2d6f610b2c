// Points followed from one view to the next.
#include "../ownership.hpp"
#include "boxes.hpp"

namespace {

using Oriented = std::array<float, 5>;  // x, y, width, height, angle

ot::OrientedBox as_oriented(const Oriented& box) {
  return {box[0], box[1], box[2], box[3], box[4]};
}

}  // namespace

void bind_flow(py::module_& m) {
  using namespace ot;
  constexpr int side = kFlowSide;
  py::class_<FlowField>(m, "FlowField")
      .def_property_readonly("source", view_of(&FlowField::source, {side, side, 2}))
      .def_property_readonly("correlation", view_of(&FlowField::correlation, {side, side}))
      .def_property_readonly("texture", view_of(&FlowField::texture, {side, side}));
  py::class_<PointMotion>(m, "PointMotion")
      .def_readonly("map", &PointMotion::map)
      .def_readonly("support", &PointMotion::support)
      .def_readonly("continuity", &PointMotion::continuity)
      .def_readonly("ownership", &PointMotion::ownership)
      .def_readonly("foreign_sides", &PointMotion::foreign_sides);
  py::class_<Ownership>(m, "Ownership")
      .def(py::init<>())
      .def_property_readonly("owned", view_of(&Ownership::owned, {side, side}))
      .def("carry", &Ownership::carry)
      .def("cover", &Ownership::cover)
      .def("restart", [](Ownership& self, const Inspection& seen) { self.restart(seen.shown); })
      .def("reclaim", [](Ownership& self, const Inspection& seen, float rate) {
        self.reclaim(seen.shown, rate);
      });
  py::class_<Flow>(m, "Flow")
      .def(py::init<const View&>())
      .def("track", [](Flow& self, const View& view, const Oriented& target,
                       const Oriented& earlier, float x, float y) {
        return Released(), self.track(view, as_oriented(target), as_oriented(earlier), {x, y});
      });
}
