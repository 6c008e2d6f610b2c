// The correlation cue: views, and the models that are learnt from them.
#include "../correlation.hpp"

#include "../colour_odds.hpp"
#include "../form.hpp"
#include "boxes.hpp"

namespace {

ot::Placement as_placement(const Rectangle& r) { return {r[0], r[1], r[2], r[3]}; }

ot::PartMap as_parts(const Singles& array) {
  expect(array, "parts", {ot::kPartCells, ot::kPartCells});
  ot::PartMap map;
  std::copy_n(array.data(), map.size(), map.begin());
  return map;
}

template <typename Model>
Model copied(const Model& model) {
  return model;
}

}  // namespace

void bind_correlation(py::module_& m) {
  using namespace ot;
  constexpr int cells = kViewCells, parts = kPartCells;
  m.attr("VIEW_CELLS") = cells;
  py::class_<ColourOdds>(m, "ColourOdds")
      .def("__copy__", copied<ColourOdds>)
      .def(py::init<float, float>())
      .def("learn", &ColourOdds::learn);
  py::class_<View>(m, "View")
      .def(py::init<>())
      .def("cut",
           [](View& self, const py::array& frame, float x, float y, float width, float height,
              float angle, const ColourOdds& colours) {
             const Image image = as_image(frame);
             Released(),
                 self.cut(image, {x, y, width, height, angle, cells, cells}, colours.odds.data());
           })
      .def("mask", [](View& self, const Covers& covers) { self.mask(as_covers(covers)); })
      .def("mask_parts",
           [](View& self, const Rectangle& target, const Singles& shown) {
             mask_parts(self, as_placement(target), as_parts(shown));
           })
      .def_property_readonly("features", view_of(&View::cells, {cells, cells, kChannels}))
      .def_property_readonly("clear", view_of(&View::clear, {cells, cells}));
  py::class_<CorrelationFilter>(m, "CorrelationFilter")
      .def("__copy__", copied<CorrelationFilter>)
      .def(py::init<float, float>())
      .def("respond",
           [](CorrelationFilter& self, const View& view, bool wide) {
             auto response = allocate<float>({cells, cells});
             Released(), self.respond(view, wide, response.mutable_data());
             return response;
           })
      .def("find",
           [](CorrelationFilter& self, const View& view, bool wide, float colour_weight,
              float spread) {
             const Peak peak = (Released(), self.find(view, wide, colour_weight, spread));
             return std::make_tuple(peak.x, peak.y, peak.height);
           })
      .def("learn", &CorrelationFilter::learn, py::call_guard<Released>())
      .def("solve", &CorrelationFilter::solve, py::call_guard<Released>());
  py::class_<Inspection>(m, "Inspection")
      .def_readonly("exposure", &Inspection::exposure)
      .def_readonly("visibility", &Inspection::visibility)
      .def_readonly("colour", &Inspection::colour)
      .def_property_readonly("shortfall", view_of(&Inspection::shortfall, {parts, parts}))
      .def_property_readonly("shown", view_of(&Inspection::shown, {parts, parts}));
  py::class_<Parts>(m, "Parts")
      .def("__copy__", copied<Parts>)
      .def(py::init([](const View& view, const Rectangle& target, bool judges) {
        return Parts(view, as_placement(target), judges);
      }))
      .def_readonly("usual_colour", &Parts::usual_colour)
      .def_property_readonly("colourfulness", &Parts::colourfulness)
      .def("inspect",
           [](const Parts& self, const View& view, const Rectangle& target) {
             return self.inspect(view, as_placement(target));
           })
      .def("learn", &Parts::learn);
  py::class_<Form>(m, "Form")
      .def("__copy__", copied<Form>)
      .def(py::init([](const View& view, const Rectangle& target) {
        return Form(view, as_placement(target));
      }))
      .def("fit",
           [](const Form& self, const View& view, const Rectangle& target, const Inspection& seen,
              const std::vector<Change>& steps) {
             return Released(), self.fit(view, as_placement(target), seen.shown, steps);
           })
      .def("learn",
           [](Form& self, const View& view, const Rectangle& target, const Inspection& seen,
              float rate) { self.learn(view, as_placement(target), seen.shown, rate); });
}
