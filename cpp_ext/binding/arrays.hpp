// The binding is the only code that knows Python. It checks shapes, allocates results and
// releases the GIL.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <initializer_list>
#include <string>
#include <vector>

#include "../image.hpp"

namespace py = pybind11;

template <typename T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

// An argument that already has the right type and layout skips NumPy's slow general converter.
namespace pybind11::detail {
template <typename T>
struct pyobject_caster<Array<T>> {
  pyobject_caster() : value(reinterpret_steal<Array<T>>(handle())) {}
  bool load(handle source, bool convert) {
    if (Array<T>::check_(source))
      value = reinterpret_borrow<Array<T>>(source);
    else if (convert)
      value = Array<T>::ensure(source);
    return bool(value);
  }
  static handle cast(const handle& source, return_value_policy, handle) { return source.inc_ref(); }
  PYBIND11_TYPE_CASTER(Array<T>, handle_type_name<Array<T>>::name);
};
}  // namespace pybind11::detail

using Singles = Array<float>;
using Doubles = Array<double>;
// `Released(), kernel(...)` lets other threads run for just that statement.
using Released = py::gil_scoped_release;

constexpr py::ssize_t kAny = -1;               // any length but zero
constexpr py::ssize_t kMaxElements = 1 << 26;  // so that every index fits an int
constexpr int kMaxSide = 1 << 15;

inline void require(bool condition, const char* message) {
  if (!condition) throw py::value_error(message);
}

inline void expect(const py::array& array, const char* name,
                   std::initializer_list<py::ssize_t> shape) {
  bool fits =
      array.ndim() == py::ssize_t(shape.size()) && array.size() > 0 && array.size() <= kMaxElements;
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

inline ot::Image as_image(const py::array& array) {
  require(py::isinstance<py::array_t<uint8_t>>(array), "image must be uint8");
  const bool colour = array.ndim() == 3 && array.shape(2) == 3;
  require(colour || array.ndim() == 2, "image must have shape (h, w) or (h, w, 3)");
  require(array.size() > 0 && array.shape(0) <= kMaxSide && array.shape(1) <= kMaxSide,
          "image sides must be from 1 to 32768");
  return {static_cast<const uint8_t*>(array.data()),
          int(array.shape(1)),
          int(array.shape(0)),
          colour ? 3 : 1,
          array.strides(0),
          array.strides(1),
          colour ? array.strides(2) : 0};
}

template <typename T>
Array<T> copy_of(const T* values, std::initializer_list<py::ssize_t> shape) {
  auto array = allocate<T>(shape);
  std::copy_n(values, array.size(), array.mutable_data());
  return array;
}

inline std::vector<double> as_vector(const Doubles& array) {
  return {array.data(), array.data() + array.size()};
}

// Checks a mean and its covariance, and returns their size.
inline int gaussian_size(const Doubles& mean, const Doubles& covariance, int at_least = 1) {
  expect(mean, "mean", {kAny});
  expect(covariance, "covariance", {mean.size(), mean.size()});
  require(mean.size() >= at_least, "the state is too short");
  return int(mean.size());
}
