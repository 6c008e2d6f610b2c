#include "contour.hpp"

using namespace pybind11::literals;
using ot::ContourCue;
using ot::ContourFit;

namespace {

// A getter for a field of the fit that has a row for each line.
template <typename T>
auto by_line(std::vector<T> ContourFit::*field) {
  return [field](const ContourFit& fit) {
    const py::ssize_t lines = fit.offset.size(), width = (fit.*field).size() / lines;
    const T* values = (fit.*field).data();
    return width == 1 ? copy_of(values, {lines}) : copy_of(values, {lines, width});
  };
}

void bind_fit(py::module_& m) {
  py::class_<ContourFit>(m, "ContourFit")
      .def_readonly("surprise", &ContourFit::surprise)
      .def_readonly("step", &ContourFit::step)
      .def_readonly("on_image", &ContourFit::on_image)
      .def_readonly("support", &ContourFit::support)
      .def_readonly("median_error", &ContourFit::median_error)
      .def_property_readonly("lines", by_line(&ContourFit::lines))
      .def_property_readonly("posterior", by_line(&ContourFit::posterior))
      .def_property_readonly("position", by_line(&ContourFit::position))
      .def_property_readonly("offset", by_line(&ContourFit::offset))
      .def_property_readonly("cut", by_line(&ContourFit::cut))
      .def_property_readonly("evidence", by_line(&ContourFit::evidence))
      .def_property_readonly("seen", by_line(&ContourFit::seen))
      .def_property_readonly("agreement", &ContourFit::agreement)
      .def_property_readonly("mean", [](const ContourFit& fit) { return as_array(fit.mean); });
}

ContourCue make_cue(int half_length, int passes, float edge_threshold, float edge_sigma,
                    float edge_miss, float colour_weight, float smoothness, float jpm_weight,
                    float match_scale, float gap, std::array<float, 3> evidence_weights,
                    float covered_evidence, float switch_cost, float border, float precision,
                    float gate) {
  require(half_length >= 1 && half_length < 64, "half_length must be from 1 to 63");
  return {{half_length, passes, edge_threshold, edge_sigma, edge_miss, colour_weight, smoothness,
           jpm_weight, match_scale, gap, evidence_weights, covered_evidence, switch_cost, border,
           precision, gate}};
}

ContourFit fit(const ContourCue& cue, const ot::Shape& shape, const py::array& frame,
               const Doubles& mean, const Doubles& covariance, const Doubles& start, double reach,
               const std::vector<Doubles>& outlines) {
  check_lines(cue, shape);
  const int stride = gaussian_size(mean, covariance, shape.size());
  const std::vector<ot::Polygon> occluders = as_occluders(outlines);
  const ot::Search search = {mean.data(), covariance.data(), stride, parameters_of(shape, start),
                             reach,       occluders};
  const ot::Image image = as_image(frame);
  return Released(), ot::fit_contour(cue, shape, image, search);
}

void learn_colours(ContourCue& cue, const ot::Shape& shape, const py::array& frame,
                   const Doubles& state, const Doubles& weights, int margin, float rate) {
  const ot::Image image = as_image(frame);
  const double* parameters = parameters_of(shape, state);
  expect(weights, "weights", {shape.lines()});
  require(margin >= 0 && margin <= cue.model.half_length, "the margin leaves no samples");
  Released(), cue.learn_colours(shape, image, parameters, weights.data(), margin, rate);
}

void learn_edges(ContourCue& cue, const ot::Shape& shape, const py::array& frame,
                 const Doubles& state) {
  const ot::Image image = as_image(frame);
  const double* parameters = parameters_of(shape, state);
  cue.edges = {};
  Released(), cue.learn_edges(shape, image, parameters, nullptr);
}

std::pair<double, double> vote_for_shift(const ContourCue& cue, const ot::Shape& shape,
                                         const py::array& frame, const Doubles& state) {
  check_lines(cue, shape);
  const ot::Image image = as_image(frame);
  const double* parameters = parameters_of(shape, state);
  const ot::Vector shift = (Released(), cue.vote_for_shift(shape, image, parameters));
  return {shift.x, shift.y};
}

Doubles score_shifts(const ContourCue& cue, const py::array& frame, const Doubles& points,
                     const Doubles& shifts) {
  const ot::Image image = as_image(frame);
  expect(points, "points", {kAny, 3});
  expect(shifts, "shifts", {kAny, 2});
  auto score = allocate<double>({shifts.shape(0)});
  Released(), ot::score_shifts(cue.colours(), image, points.data(), points.shape(0), shifts.data(),
                               shifts.shape(0), score.mutable_data());
  return score;
}

}  // namespace

void bind_contour(py::module_& m) {
  bind_fit(m);
  py::class_<ContourCue>(m, "ContourCue")
      .def(py::init(&make_cue), "half_length"_a, "passes"_a, "edge_threshold"_a, "edge_sigma"_a,
           "edge_miss"_a, "colour_weight"_a, "smoothness"_a, "jpm_weight"_a, "match_scale"_a,
           "gap"_a, "evidence_weights"_a, "covered_evidence"_a, "switch_cost"_a, "border"_a,
           "precision"_a, "gate"_a)
      .def_readwrite("gain", &ContourCue::gain)
      .def_readwrite("roughness", &ContourCue::roughness)
      .def_readwrite("usual_evidence", &ContourCue::usual_evidence)
      .def("forget",
           [](ContourCue& cue) {
             std::fill(cue.histograms.begin(), cue.histograms.end(), 0.f);
             cue.edges = {};
           })
      .def("fit", &fit)
      .def("learn_colours", &learn_colours)
      .def("learn_edges", &learn_edges)
      .def("vote_for_shift", &vote_for_shift)
      .def("score_shifts", &score_shifts);
}
