#include "../matcher.hpp"

#include <tuple>

#include "arrays.hpp"

using ot::Template;
using ot::Window;

namespace {

using Fronts = std::vector<std::pair<const Template*, Doubles>>;

int warp_size(py::ssize_t size) {
  require(size == 2 || size == 4 || size == 6 || size == 8, "a warp has 2, 4, 6 or 8 parameters");
  return int(size);
}

ot::Warp as_warp(const Template& pattern, const Doubles& parameters) {
  expect(parameters, "parameters", {kAny});
  return ot::Warp::of(parameters.data(), warp_size(parameters.size()), pattern.radius);
}

std::vector<ot::Layer> as_layers(const Fronts& fronts) {
  std::vector<ot::Layer> layers;
  for (const auto& [pattern, parameters] : fronts) {
    require(pattern, "a layer needs a template");
    layers.push_back({pattern, as_warp(*pattern, parameters)});
  }
  return layers;
}

// Rows of u, v and weight.
ot::Points as_points(const Doubles& table) {
  expect(table, "points", {kAny, 3});
  require(table.shape(0) <= ot::kMaxPoints, "a template takes 2048 points at most");
  ot::Points points;
  points.count = ot::padded(int(table.shape(0)));
  for (auto* field :
       {&points.u, &points.v, &points.prior, &points.steadiness, &points.value[0], &points.value[1],
        &points.value[2], &points.first[0], &points.first[1], &points.first[2]})
    field->resize(points.count);
  for (int p = 0; p < table.shape(0); ++p)
    points.u[p] = table.at(p, 0), points.v[p] = table.at(p, 1), points.prior[p] = table.at(p, 2);
  points.weight = points.prior;
  return points;
}

Template make_template(const Doubles& fine, const Doubles& coarse, const Array<int32_t>& mask,
                       float extent, double radius) {
  expect(mask, "mask", {kAny, kAny});
  require(mask.shape(0) == mask.shape(1) && mask.shape(0) <= 1024,
          "the mask must be square, up to 1024");
  Template pattern = {
      {as_points(fine), as_points(coarse)}, radius, 100, {}, int(mask.shape(0)), extent};
  for (py::ssize_t i = 0; i < mask.size(); ++i) pattern.mask.push_back(mask.data()[i] ? -1 : 0);
  return pattern;
}

py::tuple outline(const Template& pattern, const Doubles& parameters, const Doubles& polygon) {
  const ot::Warp warp = as_warp(pattern, parameters);
  expect(polygon, "polygon", {kAny, 2});
  auto points = allocate<double>({polygon.shape(0), 2});
  double* out = points.mutable_data();
  double left = INFINITY, top = INFINITY, right = -INFINITY, bottom = -INFINITY;
  for (py::ssize_t i = 0; i < polygon.size(); i += 2) {
    double &x = out[i], &y = out[i + 1];
    warp.apply(polygon.data()[i], polygon.data()[i + 1], x, y);
    left = std::min(left, x), top = std::min(top, y);
    right = std::max(right, x), bottom = std::max(bottom, y);
  }
  return py::make_tuple(points, py::make_tuple(left + 0.5, top + 0.5, right - left, bottom - top));
}

Singles score(const Template& pattern, const Window& window, const Doubles& candidates,
              const Fronts& fronts, bool fine) {
  expect(candidates, "candidates", {kAny, kAny});
  const int count = candidates.shape(0), size = warp_size(candidates.shape(1));
  const auto layers = as_layers(fronts);
  auto scores = allocate<float>({count, 2});
  Released(), ot::score_candidates(pattern, window, fine ? ot::kFine : ot::kCoarse,
                                   candidates.data(), count, size, layers,
                                   reinterpret_cast<ot::Score*>(scores.mutable_data()));
  return scores;
}

// The belief may go on with velocities, after `size` warp parameters.
py::tuple match(const Template& pattern, const Window& window, const Doubles& mean,
                const Doubles& covariance, int size, double reach, double sharpness,
                const Fronts& fronts) {
  const int stride = gaussian_size(mean, covariance, warp_size(size));
  double prior[ot::kMaxWarp * ot::kMaxWarp];
  for (int i = 0; i < size; ++i)
    std::copy_n(covariance.data() + i * stride, size, prior + i * size);
  const auto layers = as_layers(fronts);
  const ot::Match found =
      (Released(), ot::match(pattern, window, mean.data(), prior, size, reach, sharpness, layers));
  return py::make_tuple(
      copy_of(found.parameters, {size}), std::vector<double>(found.variance, found.variance + size),
      found.score.evidence, found.score.visible, found.error, found.brightness, found.gain);
}

using Member =
    std::tuple<std::vector<const Template*>, const Window*, Doubles, Array<int32_t>, int>;

Doubles score_jointly(const std::vector<Member>& given, int size, const Array<int32_t>& ranks,
                      const Doubles& importance, bool fine, double focus) {
  const py::ssize_t layers = given.size();
  require(layers <= ot::kMaxLayers, "1024 layers at most");
  expect(ranks, "ranks", {kAny, layers});
  expect(importance, "importance", {layers});
  const int count = ranks.shape(0);
  std::vector<ot::Member> members;
  for (const auto& [views, window, states, view, peers] : given) {
    require(window && !views.empty() && std::count(views.begin(), views.end(), nullptr) == 0,
            "a member needs a window and templates");
    expect(states, "states", {count, kAny});
    expect(view, "view", {count});
    require(states.shape(1) >= warp_size(size), "the states are too short");
    members.push_back(
        {views, window, states.data(), view.data(), int(states.shape(1)), size, peers});
  }
  auto scores = allocate<double>({4, layers, count});
  Released(), ot::score_jointly(members, ranks.data(), count, importance.data(),
                                fine ? ot::kFine : ot::kCoarse, focus, scores.mutable_data());
  return scores;
}

}  // namespace

void bind_matcher(py::module_& m) {
  py::class_<Window>(m, "Window")
      .def(py::init([](const py::array& features, double left, double top, double unit) {
        const ot::Image image = as_image(features);
        require(image.width <= 4096 && image.height <= 4096, "a window's sides are 4096 at most");
        return Released(), Window(image, left, top, unit);
      }));
  py::class_<Template>(m, "Template")
      .def(py::init(&make_template))
      .def_readwrite("tolerance", &Template::tolerance)
      .def("contrast", &Template::contrast)
      .def("relight", &Template::relight)
      .def("expect",
           [](Template& pattern, const Singles& values) {  // for both levels, [3, points]
             expect(values, "values", {3, kAny});
             for (ot::Points& points : pattern.points)
               for (int c = 0; c < 3; ++c)
                 std::copy_n(values.data(c), std::min<py::ssize_t>(values.shape(1), points.count),
                             points.value[c].begin());
           })
      .def("outline", &outline)
      .def("score", &score)
      .def("match", &match)
      .def("learn", [](Template& pattern, const Window& window, const Doubles& parameters,
                       float rate, float anchor) {
        const ot::Warp warp = as_warp(pattern, parameters);
        Released(), pattern.learn(window, warp, rate, anchor);
      });
  m.def("score_jointly", &score_jointly);
}
