// The only file that knows Python: it checks shapes, allocates results and releases the GIL.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <initializer_list>
#include <string>

#include "colour.hpp"
#include "contour.hpp"

namespace py = pybind11;
using namespace pybind11::literals;

namespace {

template <typename T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;
using Singles = Array<float>;
using Doubles = Array<double>;
using Released = py::gil_scoped_release;

constexpr py::ssize_t kAny = -1;  // any length but zero
constexpr py::ssize_t kMaxElements = 1 << 26;  // so that every index fits an int
constexpr int kMaxSamples = 128, kMaxSide = 1 << 15;

void require(bool condition, const char* message) {
  if (!condition) throw py::value_error(message);
}

void expect(const py::array& array, const char* name, std::initializer_list<py::ssize_t> shape) {
  bool fits = array.ndim() == py::ssize_t(shape.size()) && array.size() > 0 &&
              array.size() <= kMaxElements;
  int axis = 0;
  for (const py::ssize_t length : shape) {
    fits = fits && (length == kAny || array.shape(axis) == length);
    ++axis;
  }
  if (fits) return;
  std::string wanted;
  for (const py::ssize_t length : shape)
    wanted += (wanted.empty() ? "" : ", ") + (length == kAny ? "n" : std::to_string(length));
  throw py::value_error(std::string(name) + " must have shape (" + wanted + "), not " +
                        std::string(py::str(array.attr("shape"))));
}

template <typename T>
Array<T> allocate(std::initializer_list<py::ssize_t> shape) {
  double size = 1;
  for (const py::ssize_t length : shape) size *= length;
  require(size <= kMaxElements, "the result would be too large");
  return Array<T>(std::vector<py::ssize_t>(shape));
}

ot::Image as_image(const py::array& array) {
  require(py::isinstance<py::array_t<uint8_t>>(array), "image must be uint8");
  const bool colour = array.ndim() == 3 && array.shape(2) == 3;
  require(colour || array.ndim() == 2, "image must have shape (h, w) or (h, w, 3)");
  require(array.size() > 0 && array.shape(0) <= kMaxSide && array.shape(1) <= kMaxSide,
          "image sides must be from 1 to 32768");
  return {static_cast<const uint8_t*>(array.data()), int(array.shape(1)), int(array.shape(0)),
          colour ? 3 : 1, array.strides(0), array.strides(1), colour ? array.strides(2) : 0};
}

ot::Profiles as_profiles(const Singles& array) {
  expect(array, "profiles", {kAny, kAny, kAny});
  require(array.shape(1) == 1 || array.shape(1) == 3, "profiles must have 1 or 3 channels");
  require(array.shape(2) >= 2 && array.shape(2) <= kMaxSamples, "lines take 2 to 128 samples");
  return {array.data(), int(array.shape(0)), int(array.shape(1)), int(array.shape(2))};
}

ot::Chain as_chain(const Singles& emission, const Singles& transition) {
  expect(emission, "emission", {kAny, kAny});
  const int lines = emission.shape(0), states = emission.shape(1);
  require(states < kMaxSamples && lines <= 4096, "a chain takes 4096 lines of 127 states at most");
  expect(transition, "transition", {lines, states, states});
  return {emission.data(), transition.data(), lines, states};
}

ot::ColourModel as_colour_model(const Singles& histograms, float gain) {
  expect(histograms, "histograms", {2, ot::kHistogramSize});
  return {histograms.data(), gain};
}

void bind_outlines(py::module_& m) {
  m.def("place_lines", [](const Doubles& affine, const Doubles& anchors) {
    expect(affine, "affine", {6});
    expect(anchors, "anchors", {kAny, 4});
    const int count = anchors.shape(0);
    auto lines = allocate<double>({count, 4}), jacobian = allocate<double>({count, 6});
    Released(), ot::place_lines(affine.data(), anchors.data(), count, lines.mutable_data(),
                                jacobian.mutable_data());
    return py::make_tuple(lines, jacobian);
  });
  m.def("cut_lines", [](const Doubles& affines, const Doubles& lines, const Doubles& polygon) {
    expect(affines, "affines", {kAny, 6});
    expect(lines, "lines", {kAny, 4});
    if (polygon.size()) expect(polygon, "polygon", {kAny, 2});
    auto offsets = allocate<double>({affines.shape(0), lines.shape(0)});
    Released(), ot::cut_lines(affines.data(), affines.shape(0), lines.data(), lines.shape(0),
                              polygon.data(), polygon.size() / 2, offsets.mutable_data());
    return offsets;
  });
  m.def("depth_in_polygon", [](const Doubles& points, const Doubles& polygon) {
    expect(points, "points", {kAny, 2});
    expect(polygon, "polygon", {kAny, 2});
    auto distance = allocate<double>({points.shape(0)});
    Released(), ot::depth_in_polygon(points.data(), points.shape(0), polygon.data(),
                                     polygon.shape(0), distance.mutable_data());
    return distance;
  });
  m.def("consensus", [](const Doubles& jacobian, const Doubles& residual, const Doubles& variance,
                        const Doubles& trust, const Doubles& prior, double tolerance) {
    expect(jacobian, "jacobian", {kAny, kAny});
    const int count = jacobian.shape(0), size = jacobian.shape(1);
    require(size <= ot::kMaxFitSize, "a fit has 8 unknowns at most");
    expect(residual, "residual", {count});
    expect(variance, "variance", {count});
    expect(trust, "trust", {count});
    expect(prior, "prior", {size, size});
    auto shift = allocate<double>({size}), covariance = allocate<double>({size, size});
    Released(), ot::consensus({jacobian.data(), residual.data(), variance.data(), trust.data(),
                               prior.data(), count, size},
                              tolerance, shift.mutable_data(), covariance.mutable_data());
    return py::make_tuple(shift, covariance);
  });
}

void bind_lines(py::module_& m) {
  m.def("sample_lines", [](const py::array& frame, const Doubles& lines, int samples, float step,
                           float spread) {
    const ot::Image image = as_image(frame);
    expect(lines, "lines", {kAny, 4});
    require(samples >= 2 && samples <= kMaxSamples, "lines take 2 to 128 samples");
    auto profiles = allocate<float>({lines.shape(0), image.channels, samples});
    Released(), ot::sample_lines(image, lines.data(), lines.shape(0), samples, step, spread,
                                 profiles.mutable_data());
    return profiles;
  });
  m.def("edge_likelihood", [](const Singles& values, float threshold, float sigma, float miss) {
    const ot::Profiles profiles = as_profiles(values);
    auto log_ratio = allocate<float>({profiles.lines, profiles.samples - 1});
    auto position = allocate<float>({profiles.lines, profiles.samples - 1});
    Released(), ot::edge_likelihood(profiles, threshold, sigma, miss, log_ratio.mutable_data(),
                                    position.mutable_data());
    return py::make_tuple(log_ratio, position);
  });
  m.def("transitions", [](const Singles& values, float sigma, float weight, float scale, float gap,
                          float border_gap) {
    const ot::Profiles profiles = as_profiles(values);
    auto table = allocate<float>({profiles.lines, profiles.samples - 1, profiles.samples - 1});
    Released(), ot::transitions(profiles, sigma, weight, scale, gap, border_gap,
                                table.mutable_data());
    return table;
  });
  m.def("viterbi", [](const Singles& emission, const Singles& transition) {
    const ot::Chain chain = as_chain(emission, transition);
    auto path = allocate<int32_t>({chain.lines});
    Released(), ot::viterbi(chain, path.mutable_data());
    return path;
  });
  m.def("forward_backward", [](const Singles& emission, const Singles& transition) {
    const ot::Chain chain = as_chain(emission, transition);
    auto posterior = allocate<float>({chain.lines, chain.states});
    Released(), ot::forward_backward(chain, posterior.mutable_data());
    return posterior;
  });
  m.def("locate", [](const Array<int32_t>& path, const Singles& posterior,
                     const Singles& position) {
    expect(posterior, "posterior", {kAny, kAny});
    const int lines = posterior.shape(0), states = posterior.shape(1);
    expect(path, "path", {lines});
    expect(position, "position", {lines, states});
    auto offset = allocate<double>({lines}), spread = allocate<double>({lines});
    Released(), ot::locate(path.data(), posterior.data(), position.data(), lines, states,
                           offset.mutable_data(), spread.mutable_data());
    return py::make_tuple(offset, spread);
  });
  m.def("line_evidence", [](const Singles& edge, const Singles& colour, const Doubles& offset) {
    expect(edge, "edge", {kAny, kAny});
    const int lines = edge.shape(0), states = edge.shape(1);
    require(states < kMaxSamples, "lines take 2 to 128 samples");
    expect(colour, "colour", {lines, states + 1});
    expect(offset, "offset", {lines});
    auto evidence = allocate<double>({3, lines});
    Released(), ot::line_evidence(edge.data(), colour.data(), offset.data(), lines, states,
                                  evidence.mutable_data());
    return evidence;
  });
}

void bind_colours(py::module_& m) {
  m.attr("HISTOGRAM_SIZE") = ot::kHistogramSize;
  m.def("colour_ratio", [](const Singles& histograms, float gain, const Singles& values) {
    const ot::ColourModel model = as_colour_model(histograms, gain);
    const ot::Profiles profiles = as_profiles(values);
    auto log_ratio = allocate<float>({profiles.lines, profiles.samples});
    Released(), ot::colour_ratio(model, profiles, log_ratio.mutable_data());
    return log_ratio;
  });
  m.def(
      "learn_colours",
      [](Singles histograms, float gain, const Singles& values, const Doubles& weights, int margin,
         float rate) {
        as_colour_model(histograms, gain);
        const ot::Profiles profiles = as_profiles(values);
        expect(weights, "weights", {profiles.lines});
        require(margin >= 0 && margin < profiles.samples / 2, "the margin leaves no samples");
        float* bins = histograms.mutable_data();
        Released(), ot::learn_colours(profiles, weights.data(), margin, gain, rate, bins);
      },
      "histograms"_a.noconvert(), "gain"_a, "profiles"_a, "weights"_a, "margin"_a, "rate"_a);
  m.def("score_shifts", [](const Singles& histograms, float gain, const py::array& frame,
                           const Doubles& points, const Doubles& shifts) {
    const ot::ColourModel model = as_colour_model(histograms, gain);
    const ot::Image image = as_image(frame);
    expect(points, "points", {kAny, 3});
    expect(shifts, "shifts", {kAny, 2});
    auto score = allocate<double>({shifts.shape(0)});
    Released(), ot::score_shifts(model, image, points.data(), points.shape(0), shifts.data(),
                                 shifts.shape(0), score.mutable_data());
    return score;
  });
}

}  // namespace

// `Released(), kernel(...)` holds the GIL released for just that statement.
PYBIND11_MODULE(_native, m) {
  bind_outlines(m);
  bind_lines(m);
  bind_colours(m);
}
