// One contour from frame to frame.
#include "../contour/track.hpp"
#include "../glance.hpp"
#include "contour.hpp"

using ot::ContourTrack;

namespace {

void check_fit(const ContourTrack& track, const ot::ContourFit& fit) {
  check_lines(track.cue, track.shape);
  require(int(fit.seen.size()) == track.shape.lines() && int(fit.mean.size()) == track.shape.size(),
          "the track needs a fit of its own shape");
}

void set_belief(ContourTrack& track, const std::pair<Doubles, Doubles>& belief) {
  const auto& [mean, covariance] = belief;
  require(gaussian_size(mean, covariance) == 2 * track.shape.size(),
          "the state must hold the shape's parameters and their velocities");
  track.belief = {as_vector(mean), as_vector(covariance)};
}

// The fields of an Estimate, from `contour` to `confidence`.
py::tuple report(ContourTrack& track) {
  const ot::ContourReport now = track.report();
  const auto& [low, high] = now.bounds;
  return py::make_tuple(as_array(now.contour),
                        py::make_tuple(low.x + 0.5, low.y + 0.5, high.x - low.x, high.y - low.y),
                        py::make_tuple(now.centre.x, now.centre.y),
                        py::make_tuple(now.velocity.x, now.velocity.y), now.angle, now.width,
                        copy_of(now.covariance.data(), {4, 4}), now.visibility, now.confidence);
}

}  // namespace

void bind_contour_track(py::module_& m) {
  m.def("glance", [](const py::array& frame) {
    std::vector<uint8_t> values;
    ot::take_glance(as_image(frame), values);
    return copy_of(values.data(), {py::ssize_t(values.size())});
  });
  py::class_<ContourTrack>(m, "ContourTrack")
      .def(py::init([](ot::Shape& shape, ot::ContourCue& cue, const Doubles& marked, double agility,
                       double agreement, double merit) {
             return new ContourTrack(shape, cue, parameters_of(shape, marked), agility,
                                     {agreement, merit});
           }),
           py::keep_alive<1, 2>(), py::keep_alive<1, 3>())
      .def_readwrite("crowded", &ContourTrack::crowded)
      .def_readwrite("clarity", &ContourTrack::clarity)
      .def_readwrite("width_ratio", &ContourTrack::width_ratio)
      .def_readonly("usual_on_image", &ContourTrack::usual_on_image)
      .def_property_readonly(
          "flatness",
          [](const ContourTrack& track) { return track.texture ? track.texture->flatness() : 0.; })
      .def_property(
          "belief",
          [](const ContourTrack& track) {
            return as_arrays(track.belief.mean, track.belief.covariance);
          },
          &set_belief)
      .def_property(
          "fit",
          [](const ContourTrack& track) {
            check_fit(track, track.fit);
            return track.fit;
          },
          [](ContourTrack& track, const ot::ContourFit& fit) {
            check_fit(track, fit);
            track.fit = fit;
          })
      .def_property_readonly("last_clear",
                             [](const ContourTrack& track) { return as_array(track.last_clear); })
      .def_property_readonly("glance",
                             [](const ContourTrack& track) {
                               return copy_of(track.glance.data(),
                                              {py::ssize_t(track.glance.size())});
                             })
      .def("follow",
           [](ContourTrack& track, const py::array& frame, double dt, double colour_memory_s,
              const std::vector<Doubles>& outlines) -> py::object {
             check_lines(track.cue, track.shape);
             const ot::Image image = as_image(frame);
             const std::vector<ot::Polygon> occluders = as_occluders(outlines);
             const bool clear = (Released(), track.follow(image, dt, colour_memory_s, occluders));
             return clear ? py::object(report(track)) : py::none();
           })
      .def("motion",
           [](const ContourTrack& track) {
             const ot::Motion motion = track.motion();
             return as_arrays(motion.memories, motion.density);
           })
      .def("predict", &ContourTrack::predict)
      .def("search",
           [](ContourTrack& track, const py::array& frame, const std::vector<Doubles>& outlines) {
             check_lines(track.cue, track.shape);
             const ot::Image image = as_image(frame);
             const std::vector<ot::Polygon> occluders = as_occluders(outlines);
             Released(), track.search(image, occluders);
           })
      .def("correct",
           [](ContourTrack& track) {
             check_fit(track, track.fit);
             track.correct();
           })
      .def("adapt",
           [](ContourTrack& track, const py::array& frame, double dt, double colour_memory_s) {
             check_fit(track, track.fit);
             const ot::Image image = as_image(frame);
             Released(), track.adapt(image, dt, colour_memory_s);
           })
      .def("is_clear",
           [](const ContourTrack& track) {
             check_fit(track, track.fit);
             return track.is_clear();
           })
      .def("learn_usual", &ContourTrack::learn_usual)
      .def("merit", &ContourTrack::merit)
      .def("report", &report)
      .def("radius",
           [](const ContourTrack& track, const Doubles& state) {
             return track.dynamics.radius(parameters_of(track.shape, state));
           })
      .def("is_plausible",
           [](const ContourTrack& track, const Doubles& state) {
             return track.dynamics.is_plausible(parameters_of(track.shape, state));
           })
      .def("at_rest",
           [](const ContourTrack& track, const Doubles& state, double place, double form) {
             const ot::Belief belief =
                 track.dynamics.at_rest(parameters_of(track.shape, state), place, form);
             return as_arrays(belief.mean, belief.covariance);
           });
}
