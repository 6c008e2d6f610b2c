// The steps of the contour search, one by one, so that each can be checked against its oracle.
#include "../contour/chain.hpp"
#include "../contour/colour.hpp"
#include "../contour/consensus.hpp"
#include "../contour/edge_appearance.hpp"
#include "arrays.hpp"

namespace {

constexpr int kMaxSamples = 128;

ot::Profiles as_profiles(const Singles& array) {
  expect(array, "profiles", {kAny, kAny, kAny});
  require(array.shape(1) == 1 || array.shape(1) == 3, "profiles must have 1 or 3 channels");
  require(array.shape(2) >= 2 && array.shape(2) <= kMaxSamples, "lines take 2 to 128 samples");
  return {array.data(), int(array.shape(0)), int(array.shape(1)), int(array.shape(2))};
}

}  // namespace

void bind_kernels(py::module_& m) {
  m.attr("HISTOGRAM_SIZE") = ot::kHistogramSize;
  m.def("sample_lines",
        [](const py::array& frame, const Doubles& lines, int samples, float step, float spread) {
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
                                profiles.samples - 1, table.mutable_data());
    return table;
  });
  m.def("decode", [](const Singles& emission, const Singles& transition) {
    expect(emission, "emission", {kAny, kAny});
    const int lines = emission.shape(0), states = emission.shape(1);
    require(states < kMaxSamples && lines <= 1024,
            "a chain takes 1024 lines of 127 states at most");
    expect(transition, "transition", {lines, states, states});
    auto path = allocate<int32_t>({lines});
    auto posterior = allocate<float>({lines, states});
    ot::Chain chain(lines, states);
    for (int i = 0; i < lines * states; ++i)
      std::copy_n(transition.data() + i * states, states, chain.row(0, i));
    chain.add(emission.data());
    Released(), ot::forward_backward(chain, ot::viterbi(chain, path.mutable_data()),
                                     posterior.mutable_data());
    return py::make_tuple(path, posterior);
  });
  m.def("colour_ratio", [](const Singles& histograms, float gain, const Singles& values) {
    expect(histograms, "histograms", {2, ot::kHistogramSize});
    const ot::ColourModel model = {histograms.data(), gain};
    const ot::Profiles profiles = as_profiles(values);
    auto log_ratio = allocate<float>({profiles.lines, profiles.samples});
    Released(), ot::colour_ratio(model, profiles, log_ratio.mutable_data());
    return log_ratio;
  });
  m.def("likeness", [](const Singles& learnt, const Singles& values, float colour_share) {
    const ot::Profiles known = as_profiles(learnt), profiles = as_profiles(values);
    constexpr int window = 2 * ot::EdgeAppearance::kSide;
    require(known.lines == profiles.lines && known.samples == window && profiles.samples >= window,
            "each line must be learnt from 10 samples, and compared on as many or more");
    auto likeness = allocate<float>({profiles.lines, profiles.samples - window + 1});
    ot::EdgeAppearance edges;
    edges.learn(known, 1, nullptr);
    edges.compare(profiles, 1, colour_share, likeness.mutable_data());
    return likeness;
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
