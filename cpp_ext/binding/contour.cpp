#include "../contour_fit.hpp"
#include "shapes.hpp"

using namespace pybind11::literals;
using ot::ContourFit;
using ot::ContourModel;

namespace {

ot::ColourModel as_colours(const Singles& histograms, float gain) {
  expect(histograms, "histograms", {2, ot::kHistogramSize});
  return {histograms.data(), gain};
}

// A getter for a field of the fit that has a row for each line.
template <typename T>
auto by_line(std::vector<T> ContourFit::* field) {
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
      .def_readonly("visibility", &ContourFit::visibility)
      .def_readonly("on_image", &ContourFit::on_image)
      .def_readonly("support", &ContourFit::support)
      .def_readonly("median_error", &ContourFit::median_error)
      .def_property_readonly("lines", by_line(&ContourFit::lines))
      .def_property_readonly("posterior", by_line(&ContourFit::posterior))
      .def_property_readonly("position", by_line(&ContourFit::position))
      .def_property_readonly("offset", by_line(&ContourFit::offset))
      .def_property_readonly("evidence", by_line(&ContourFit::evidence))
      .def_property_readonly("seen", by_line(&ContourFit::seen))
      .def_property_readonly("sure", by_line(&ContourFit::sure))
      .def_property_readonly(
          "agreement",
          [](const ContourFit& fit) { return double(fit.used.size()) / fit.seen.size(); })
      .def_property_readonly("mean",
                             [](const ContourFit& fit) {
                               return copy_of(fit.mean.data(), {py::ssize_t(fit.mean.size())});
                             })
      .def_property_readonly("covariance",
                             [](const ContourFit& fit) {
                               const py::ssize_t size = fit.mean.size();
                               return copy_of(fit.covariance.data(), {size, size});
                             })
      .def_property_readonly("measurements", [](const ContourFit& fit) {
        auto table = allocate<double>({py::ssize_t(fit.used.size()), 6});
        double* row = table.mutable_data();
        for (const int line : fit.used) {
          row = std::copy_n(&fit.lines[4 * line], 4, row);
          *row++ = fit.offset[line], *row++ = fit.variance[line];
        }
        return table;
      });
}

ContourFit fit(const ContourModel& model, const ot::Shape& shape, const Singles& histograms,
               float gain, const py::array& frame, const Doubles& mean, const Doubles& covariance,
               const Doubles& start, double reach, double roughness, double bias,
               const std::vector<Doubles>& occluders) {
  const int stride = gaussian_size(mean, covariance, shape.size());
  ot::Search search = {mean.data(), covariance.data(), stride, parameters_of(shape, start),
                       reach,       roughness,         bias,   {}};
  for (const Doubles& polygon : occluders) {
    expect(polygon, "occluder", {kAny, 2});
    search.occluders.push_back(as_vector(polygon));
  }
  const ot::ColourModel colours = as_colours(histograms, gain);
  const ot::Image image = as_image(frame);
  return Released(), ot::fit_contour(model, shape, colours, image, search);
}

// Adapts the colours on both sides of a contour, about as far as a search would reach.
void learn(const ContourModel& model, const ot::Shape& shape, Singles histograms, float gain,
           const py::array& frame, const Doubles& state, const Doubles& weights, int margin,
           float rate) {
  as_colours(histograms, gain);
  const ot::Image image = as_image(frame);
  const double* parameters = parameters_of(shape, state);
  const int count = shape.lines(), samples = model.samples();
  expect(weights, "weights", {count});
  require(margin >= 0 && margin <= model.half_length, "the margin leaves no samples");
  float* bins = histograms.mutable_data();
  Released released;
  std::vector<double> lines(4 * count);
  std::vector<float> values(count * image.channels * samples);
  shape.normal_lines(parameters, lines.data(), nullptr);
  const double step = 0.8 * ot::coarsest_step(model, shape, parameters);
  ot::sample_lines(image, lines.data(), count, samples, step, 0, values.data());
  ot::learn_colours({values.data(), count, image.channels, samples}, weights.data(), margin, gain,
                    rate, bins);
}

}  // namespace

void bind_contour(py::module_& m) {
  bind_fit(m);
  py::class_<ContourModel>(m, "ContourModel")
      .def(py::init([](int half_length, int passes, float edge_threshold, float edge_sigma,
                       float edge_miss, float colour_weight, float smoothness, float jpm_weight,
                       float match_scale, float gap, std::array<float, 3> evidence_weights,
                       float switch_cost, float border, float precision, float gate) {
             require(half_length >= 1 && half_length < 64, "half_length must be from 1 to 63");
             return ContourModel{
                 half_length,      passes,      edge_threshold, edge_sigma,  edge_miss,
                 colour_weight,    smoothness,  jpm_weight,     match_scale, gap,
                 evidence_weights, switch_cost, border,         precision,   gate};
           }),
           "half_length"_a, "passes"_a, "edge_threshold"_a, "edge_sigma"_a, "edge_miss"_a,
           "colour_weight"_a, "smoothness"_a, "jpm_weight"_a, "match_scale"_a, "gap"_a,
           "evidence_weights"_a, "switch_cost"_a, "border"_a, "precision"_a, "gate"_a)
      .def("fit", &fit)
      .def("learn", &learn, "shape"_a, "histograms"_a.noconvert(), "gain"_a, "frame"_a, "state"_a,
           "weights"_a, "margin"_a, "rate"_a);

  m.attr("HISTOGRAM_SIZE") = ot::kHistogramSize;
  m.def("score_shifts", [](const Singles& histograms, float gain, const py::array& frame,
                           const Doubles& points, const Doubles& shifts) {
    const ot::ColourModel colours = as_colours(histograms, gain);
    const ot::Image image = as_image(frame);
    expect(points, "points", {kAny, 3});
    expect(shifts, "shifts", {kAny, 2});
    auto score = allocate<double>({shifts.shape(0)});
    Released(), ot::score_shifts(colours, image, points.data(), points.shape(0), shifts.data(),
                                 shifts.shape(0), score.mutable_data());
    return score;
  });
}
