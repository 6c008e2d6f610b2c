// Patches, the background and the camera's motion.
#include "../background.hpp"
#include "../shift.hpp"
#include "boxes.hpp"

void bind_patches(py::module_& m) {
  using namespace ot;
  m.def("resample", [](const py::array& frame, const Rectangle& box, int columns, int rows,
                       int channels, int taps) {
    const Image image = as_image(frame);
    const Grid grid = as_box(box).grid(columns, rows);
    require(columns > 0 && rows > 0, "a grid needs cells");
    require(channels == 1 || channels == 3, "a patch has 1 or 3 channels");
    require(taps >= 1 && taps <= 16, "a cell takes 1 to 16 taps a side");
    auto patch = allocate<float>({channels, rows, columns});
    Released(), resample(image, grid, channels, taps, patch.mutable_data());
    return patch;
  });
  m.attr("BACKGROUND_PLANES") = int(kPlanes);
  m.def(
      "subtract_background",
      [](Singles model, const Array<uint8_t>& frame, const Array<uint8_t>& held, float dt,
         const std::array<float, 3>& gain) {
        expect(model, "model", {kPlanes, kAny, kAny});
        expect(frame, "frame", {model.shape(1), model.shape(2), 3});
        expect(held, "held", {model.shape(1), model.shape(2)});
        auto change = allocate<uint8_t>({kChangePlanes, model.shape(1), model.shape(2)});
        float* planes = model.mutable_data();
        Released(), subtract_background(frame.data(), held.data(), held.size(),
                                        {dt, {gain[0], gain[1], gain[2]}}, planes,
                                        change.mutable_data());
        return change;
      },
      py::arg().noconvert(), py::arg(), py::arg(), py::arg(), py::arg());
  m.def("dominant_shift", [](const Singles& before, const Singles& after) {
    expect(before, "before", {kAny, kAny});
    expect(after, "after", {before.shape(0), before.shape(1)});
    require(before.shape(0) <= 512 && before.shape(1) <= 512, "a thumbnail's side is 512 at most");
    const Shift shift =
        (Released(), dominant_shift(before.data(), after.data(), before.shape(1), before.shape(0)));
    return std::make_pair(shift.x, shift.y);
  });
}
