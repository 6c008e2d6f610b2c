#include "../contour/track.hpp"
#include "../kalman.hpp"
#include "arrays.hpp"

void bind_filters(py::module_& m) {
  // Any leading axes hold beliefs that all take the same step.
  m.def("damped_velocity", [](const Doubles& mean, const Doubles& covariance, double dt,
                              const Doubles& memories, const Doubles& density) {
    expect(memories, "memories", {kAny});
    const int half = memories.size(), size = 2 * half;
    expect(density, "density", {half, half});
    require(size <= ot::kMaxState && mean.ndim() && mean.shape(mean.ndim() - 1) == size &&
                covariance.size() == mean.size() * size,
            "each belief must hold two values for each memory, 256 at most");
    Doubles new_mean(std::vector<py::ssize_t>(mean.shape(), mean.shape() + mean.ndim()),
                     mean.data());
    Doubles new_covariance(
        std::vector<py::ssize_t>(covariance.shape(), covariance.shape() + covariance.ndim()),
        covariance.data());
    for (py::ssize_t at = 0; at < mean.size(); at += size)
      ot::damped_velocity(
          {new_mean.mutable_data() + at, new_covariance.mutable_data() + at * size, size}, dt,
          memories.data(), density.data());
    return py::make_tuple(new_mean, new_covariance);
  });

  // The leading components are measured directly and independently.
  m.def("kalman_observe",
        [](const Doubles& mean, const Doubles& covariance, const std::vector<double>& values,
           const std::vector<double>& variances) {
          const int size = gaussian_size(mean, covariance), count = values.size();
          require(count <= size && variances.size() == values.size(),
                  "each value needs a variance, and a component of the state");
          auto new_mean = copy_of(mean.data(), {size});
          auto new_covariance = copy_of(covariance.data(), {size, size});
          std::vector<double> slope(count * count), noise(slope), innovation(count);
          for (int i = 0; i < count; ++i) {
            slope[i * count + i] = 1, noise[i * count + i] = variances[i];
            innovation[i] = values[i] - mean.data()[i];
          }
          const double log_density =
              ot::kalman_update({new_mean.mutable_data(), new_covariance.mutable_data(), size},
                                slope.data(), count, innovation.data(), noise.data(), count);
          return py::make_tuple(new_mean, new_covariance, log_density);
        });

  m.def(
      "shm_update", [](const Doubles& log_weights, const Doubles& means, const Doubles& covariances,
                       const Doubles& values, const Doubles& noise, const Doubles& slope,
                       const Doubles& log_transition, const Doubles& log_evidence) {
        expect(means, "means", {kAny, kAny, kAny});
        const int before = means.shape(0), blocks = means.shape(1), n = means.shape(2);
        expect(log_weights, "log_weights", {before});
        expect(covariances, "covariances", {before, blocks, n, n});
        expect(values, "measurements", {kAny, blocks, kAny});
        const int after = values.shape(0), size = values.shape(2);
        expect(noise, "noise", {after, blocks, size, size});
        expect(slope, "slope", {size, kAny});
        require(slope.shape(1) <= n, "the slope has more columns than the state has values");
        expect(log_transition, "transition", {after, before});
        expect(log_evidence, "evidence", {after});
        auto weights = allocate<double>({after}), new_means = allocate<double>({after, blocks, n});
        auto new_covariances = allocate<double>({after, blocks, n, n});
        auto branches = allocate<double>({after, before, blocks, n});
        const auto read = [](const Doubles& array) { return const_cast<double*>(array.data()); };
        Released(),
            ot::shm_update({read(log_weights), read(means), read(covariances), before, blocks, n},
                           {values.data(), noise.data(), slope.data(), log_transition.data(),
                            log_evidence.data(), size, int(slope.shape(1))},
                           {weights.mutable_data(), new_means.mutable_data(),
                            new_covariances.mutable_data(), after, blocks, n},
                           branches.mutable_data());
        return py::make_tuple(weights, new_means, new_covariances, branches);
      });

  // The contour's UKF: the measurements are where the shape cuts each line.
  m.def("unscented_update", [](const ot::Shape& shape, const Doubles& mean,
                               const Doubles& covariance, const Doubles& about_mean,
                               const Doubles& about_covariance, const Doubles& measurements) {
    const int size = gaussian_size(about_mean, about_covariance, shape.size());
    const int full = gaussian_size(mean, covariance, size);
    expect(measurements, "measurements", {kAny, 6});  // a line, its offset and its variance
    const int count = measurements.shape(0);
    require(count <= 1024 && full <= ot::kMaxState,
            "an update takes 1024 lines and 256 states at most");
    std::vector<std::array<double, 6>> rows(count);
    for (int i = 0; i < count; ++i) std::copy_n(measurements.data(i), 6, rows[i].data());
    auto new_mean = copy_of(mean.data(), {full});
    auto new_covariance = copy_of(covariance.data(), {full, full});
    auto centre = as_vector(about_mean), spread = as_vector(about_covariance);
    Released(),
        ot::correct_by_lines(shape, {new_mean.mutable_data(), new_covariance.mutable_data(), full},
                             {centre.data(), spread.data(), size}, rows);
    return py::make_tuple(new_mean, new_covariance);
  });
}
