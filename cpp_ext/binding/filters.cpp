#include "../kalman.hpp"
#include "../shape.hpp"
#include "arrays.hpp"

void bind_filters(py::module_& m) {
  m.def("damped_velocity", [](const Doubles& mean, const Doubles& covariance, double dt,
                              const Doubles& memories, const Doubles& density) {
    const int size = gaussian_size(mean, covariance);
    require(size % 2 == 0 && size <= ot::kMaxState, "the state must be 256 or less, and even");
    expect(memories, "memories", {size / 2});
    expect(density, "density", {size / 2, size / 2});
    auto new_mean = copy_of(mean.data(), {size});
    auto new_covariance = copy_of(covariance.data(), {size, size});
    ot::damped_velocity({new_mean.mutable_data(), new_covariance.mutable_data(), size}, dt,
                        memories.data(), density.data());
    return py::make_tuple(new_mean, new_covariance);
  });

  // The contour's UKF: the measurements are where the shape cuts each line.
  m.def("unscented_update", [](const ot::Shape& shape, const Doubles& mean,
                               const Doubles& covariance, const Doubles& about_mean,
                               const Doubles& about_covariance, const Doubles& measurements) {
    const int size = gaussian_size(about_mean, about_covariance, shape.size());
    const int full = gaussian_size(mean, covariance, size);
    expect(measurements, "measurements", {kAny, 6});  // a line, its offset and its variance
    const int count = measurements.shape(0);
    require(count <= 1024 && full <= ot::kMaxState, "an update takes 1024 lines and 256 states at most");
    std::vector<double> lines(4 * count), offset(count), variance(count);
    for (int i = 0; i < count; ++i) {
      const double* row = measurements.data() + 6 * i;
      std::copy_n(row, 4, &lines[4 * i]);
      offset[i] = row[4], variance[i] = row[5];
    }
    const auto measure = [&](const double* states, int rows, double* values) {
      shape.cut(states, size, rows, lines.data(), count, values);
    };
    auto new_mean = copy_of(mean.data(), {full});
    auto new_covariance = copy_of(covariance.data(), {full, full});
    auto centre = as_vector(about_mean), spread = as_vector(about_covariance);
    Released(), ot::unscented_update({new_mean.mutable_data(), new_covariance.mutable_data(), full},
                                     {centre.data(), spread.data(), size}, measure, offset.data(),
                                     variance.data(), count);
    return py::make_tuple(new_mean, new_covariance);
  });
}
