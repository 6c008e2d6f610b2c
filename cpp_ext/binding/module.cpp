#include <pybind11/pybind11.h>

void bind_filters(pybind11::module_& m);
void bind_shapes(pybind11::module_& m);
void bind_kernels(pybind11::module_& m);
void bind_contour(pybind11::module_& m);
void bind_contour_track(pybind11::module_& m);
void bind_matcher(pybind11::module_& m);
void bind_patches(pybind11::module_& m);
void bind_silhouettes(pybind11::module_& m);
void bind_correlation(pybind11::module_& m);
void bind_flow(pybind11::module_& m);

PYBIND11_MODULE(_native, m) {
  bind_shapes(m);
  bind_filters(m);
  bind_kernels(m);
  bind_contour(m);
  bind_contour_track(m);
  bind_matcher(m);
  bind_patches(m);
  bind_silhouettes(m);
  bind_correlation(m);
  bind_flow(m);
}
