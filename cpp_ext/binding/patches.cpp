// Patches and what is computed from them: silhouettes, the background and the camera's motion.
#include <array>

#include "../background.hpp"
#include "../patch.hpp"
#include "../shift.hpp"
#include "../silhouette.hpp"
#include "arrays.hpp"

namespace {

using Rectangle = std::array<float, 4>;  // x, y, w, h, as boxes are in Python

ot::Grid grid_over(const Rectangle& box, int columns, int rows) {
  require(columns > 0 && rows > 0, "a grid needs cells");
  const auto [x, y, w, h] = box;
  return {x + w / 2 - 0.5f, y + h / 2 - 0.5f, w, h, 0, columns, rows};
}

}  // namespace

void bind_patches(py::module_& m) {
  using namespace ot;
  m.def("resample", [](const py::array& frame, const Rectangle& box, int columns, int rows,
                       int channels, int taps) {
    const Image image = as_image(frame);
    const Grid grid = grid_over(box, columns, rows);
    require(channels == 1 || channels == 3, "a patch has 1 or 3 channels");
    require(taps >= 1 && taps <= 16, "a cell takes 1 to 16 taps a side");
    auto patch = allocate<float>({channels, rows, columns});
    Released(), resample(image, grid, channels, taps, patch.mutable_data());
    return patch;
  });
  m.def("clear_share", [](const Rectangle& box, int columns, int rows, const Rectangle& image,
                          const std::vector<std::pair<Rectangle, Singles>>& covers) {
    const Grid grid = grid_over(box, columns, rows);
    auto clear = allocate<float>({rows, columns});
    float* cells = clear.mutable_data();
    const auto draw = [&](const Rectangle& at, const float* opacity, int across, int down) {
      shade(grid, {at[0] - 0.5f, at[1] - 0.5f, at[2], at[3], opacity, across, down}, cells);
    };
    const float opaque = 1;
    std::fill_n(cells, clear.size(), 1.f);
    draw(image, &opaque, 1, 1);
    for (py::ssize_t i = 0; i < clear.size(); ++i) cells[i] = 1 - cells[i];
    for (const auto& [at, opacity] : covers) {
      expect(opacity, "opacity", {kAny, kAny});
      draw(at, opacity.data(), opacity.shape(1), opacity.shape(0));
    }
    return clear;
  });
  m.def("match_silhouette", [](const Singles& mean, const Singles& weight, const Singles& patch,
                               const Singles& gain, const Singles& neutral, float sigma) {
    expect(mean, "mean", {3, kSilhouetteRows, kSilhouetteColumns});
    expect(weight, "weight", {kSilhouetteRows, kSilhouetteColumns});
    expect(patch, "patch", {3, kAny, kAny});
    const int rows = patch.shape(1), columns = patch.shape(2);
    expect(gain, "gain", {rows, columns});
    expect(neutral, "neutral", {rows, columns});
    require(rows >= kSilhouetteRows && columns >= kSilhouetteColumns, "the patch is too small");
    auto scores = allocate<float>({rows - kSilhouetteRows + 1, columns - kSilhouetteColumns + 1});
    Released(), match_silhouette(mean.data(), weight.data(), patch.data(), gain.data(),
                                 neutral.data(), columns, rows, sigma, scores.mutable_data());
    return scores;
  });
  m.def("band_histograms", [](const Singles& patch, const Singles& weight) {
    expect(patch, "patch", {3, kSilhouetteRows, kSilhouetteColumns});
    expect(weight, "weight", {kSilhouetteRows, kSilhouetteColumns});
    auto histograms = allocate<float>({kBands, kBandBins});
    Released(), band_histograms(patch.data(), weight.data(), histograms.mutable_data());
    return histograms;
  });
  m.attr("BACKGROUND_PLANES") = int(kPlanes);
  m.def(
      "subtract_background",
      [](Singles model, const Array<uint8_t>& frame, const Array<uint8_t>& held, float dt,
         float memory_s, float light) {
        expect(model, "model", {kPlanes, kAny, kAny});
        expect(frame, "frame", {model.shape(1), model.shape(2), 3});
        expect(held, "held", {model.shape(1), model.shape(2)});
        auto foreground = allocate<uint8_t>({model.shape(1), model.shape(2)});
        float* planes = model.mutable_data();
        Released(), subtract_background(frame.data(), held.data(), held.size(),
                                        {dt, memory_s, light}, planes, foreground.mutable_data());
        return foreground;
      },
      py::arg().noconvert(), py::arg(), py::arg(), py::arg(), py::arg(), py::arg());
  m.def("dominant_shift", [](const Singles& before, const Singles& after) {
    expect(before, "before", {kAny, kAny});
    expect(after, "after", {before.shape(0), before.shape(1)});
    require(before.shape(0) <= 512 && before.shape(1) <= 512, "a thumbnail's side is 512 at most");
    const Shift shift =
        (Released(), dominant_shift(before.data(), after.data(), before.shape(1), before.shape(0)));
    return std::make_pair(shift.x, shift.y);
  });
}
