// The correlation cue: views, and the models that are learnt from them.
#include "../correlation.hpp"

#include "../colour_odds.hpp"
#include "../form.hpp"
#include "../segmentation.hpp"
#include "boxes.hpp"

namespace {

ot::PartMap as_parts(const Singles& array) {
  expect(array, "parts", {ot::kPartCells, ot::kPartCells});
  ot::PartMap map;
  std::copy_n(array.data(), map.size(), map.begin());
  return map;
}

auto as_tuple(const ot::Peak& peak) { return std::make_tuple(peak.x, peak.y, peak.height); }

}  // namespace

void bind_correlation(py::module_& m) {
  using namespace ot;
  constexpr int cells = kViewCells, parts = kPartCells;
  m.attr("VIEW_CELLS") = cells;
  py::class_<ColourOdds>(m, "ColourOdds")
      .def(py::init<float, float>())
      .def("learn", &ColourOdds::learn);
  py::class_<View>(m, "View")
      .def(py::init<>())
      .def("cut",
           [](View& self, const py::array& frame, float x, float y, float width, float height,
              float angle, const ColourOdds& colours, const std::array<float, 3>& gains) {
             const Image image = as_image(frame);
             Released(), self.cut(image, {x, y, width, height, angle, cells, cells},
                                  colours.odds.data(), gains.data());
           })
      .def("mask", [](View& self, const Covers& covers) { self.mask(as_covers(covers)); })
      .def("mask_parts",
           [](View& self, const Rectangle& target, const Singles& shown) {
             mask_parts(self, as_placement(target), as_parts(shown));
           })
      .def_property_readonly("features", view_of(&View::cells, {cells, cells, kChannels}))
      .def_property_readonly("brightness", view_of(&View::brightness, {kViewSide, kViewSide}))
      .def_property_readonly("chance", view_of(&View::chance, {cells, cells}))
      .def_property_readonly("clear", view_of(&View::clear, {cells, cells}));
  py::class_<Spectrum>(m, "Spectrum")
      .def(py::init<>())
      .def("transform", &Spectrum::transform, py::call_guard<Released>());
  py::class_<Filter>(m, "Filter")
      .def("respond",
           [](const Filter& self, const Spectrum& spectrum) {
             auto response = allocate<float>({cells, cells});
             Released(), self.respond(spectrum, response.mutable_data());
             return response;
           })
      .def("find",
           [](const Filter& self, const View& view, const Spectrum& spectrum, float colour_weight,
              float spread) {
             return as_tuple((Released(), self.find(view, spectrum, colour_weight, spread)));
           })
      .def("peak_near",
           [](const Filter& self, const Spectrum& spectrum, float x, float y) {
             return as_tuple((Released(), self.peak_near(spectrum, x, y)));
           })
      .def("__copy__", [](const Filter& self) { return self; });
  py::class_<FilterTrainer>(m, "FilterTrainer")
      .def(py::init<float, float>())
      .def_readonly("filter", &FilterTrainer::filter)
      .def("learn", &FilterTrainer::learn, py::call_guard<Released>())
      .def("solve", &FilterTrainer::solve, py::call_guard<Released>());
  py::class_<Inspection>(m, "Inspection")
      .def_readonly("exposure", &Inspection::exposure)
      .def_readonly("visibility", &Inspection::visibility)
      .def_readonly("colour", &Inspection::colour)
      .def_property_readonly("shortfall", view_of(&Inspection::shortfall, {parts, parts}))
      .def_property_readonly("clear", view_of(&Inspection::clear, {parts, parts}))
      .def_property_readonly("shown", view_of(&Inspection::shown, {parts, parts}));
  py::class_<Parts>(m, "Parts")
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
      .def(py::init([](const View& view, const Rectangle& target) {
        return Form(view, as_placement(target));
      }))
      .def("fit",
           [](const Form& self, const View& view, const Rectangle& target, const Inspection& seen,
              const Change& start, const std::vector<Change>& steps) {
             return Released(), self.fit(view, as_placement(target), seen.shown, start, steps);
           })
      .def("learn",
           [](Form& self, const View& view, const Rectangle& target, const Inspection& seen,
              float rate) { self.learn(view, as_placement(target), seen.shown, rate); });
  m.def("segment", [](const View& view, const Rectangle& target) {
    const Segment s = segment(view, as_placement(target));
    return std::make_tuple(s.x, s.y, s.spread_x, s.spread_y, s.fill, s.clutter);
  });
}
