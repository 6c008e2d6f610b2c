// The elementary tracker.
#include "../silhouette.hpp"
#include "boxes.hpp"

namespace {

// Keeps the arrays alive for as long as the picture that borrows them.
struct HeldPicture : ot::Picture {
  py::array frame;
  std::optional<py::array> mask;
};

}  // namespace

void bind_silhouettes(py::module_& m) {
  using namespace ot;
  constexpr int rows = kSilhouetteRows, columns = kSilhouetteColumns;
  py::class_<HeldPicture>(m, "Picture")
      .def(py::init([](const Rectangle& bounds, const py::array& frame, float scale,
                       const std::optional<py::array>& mask, float mask_scale) {
        std::optional<Image> foreground;
        if (mask) foreground = as_image(*mask);
        return HeldPicture{
            {as_box(bounds), as_image(frame), scale, foreground, mask_scale}, frame, mask};
      }))
      .def_readonly("image", &HeldPicture::frame)
      .def_readonly("foreground", &HeldPicture::mask)
      .def_readonly("foreground_scale", &HeldPicture::foreground_scale);
  py::class_<Look>(m, "Look")
      .def(py::init([](const HeldPicture& picture, const Rectangle& box, const Covers& covers) {
        const auto masks = as_covers(covers);
        return Released(), std::make_unique<Look>(picture, as_box(box), masks);
      }))
      .def_readonly("visibility", &Look::visibility)
      .def_readonly("foreground_share", &Look::foreground_share)
      .def_property_readonly("clear", view_of(&Look::clear, {rows, columns}))
      .def_property_readonly("palette", view_of(&Look::palette, {kBands, kBandBins}));
  py::class_<Silhouette>(m, "Silhouette")
      .def(py::init<const Look&>())
      .def_readwrite("on_foreground", &Silhouette::on_foreground)
      .def_property_readonly("mean", view_of(&Silhouette::mean, {3, rows, columns}))
      .def_property_readonly("weight", view_of(&Silhouette::weight, {rows, columns}))
      .def_property_readonly("opacity", view_of(&Silhouette::opacity, {rows, columns}))
      .def_property_readonly("palette", view_of(&Silhouette::palette, {kBands, kBandBins}))
      .def("search",
           [](const Silhouette& self, const HeldPicture& picture, const Rectangle& box,
              float spread_x, float spread_y, const Covers& covers) {
             const auto masks = as_covers(covers);
             const SilhouetteMatch found =
                 (Released(), self.search(picture, as_box(box), spread_x, spread_y, masks));
             return py::make_tuple(py::make_tuple(found.x, found.y, box[2], box[3]), found.margin,
                                   found.visibility);
           })
      .def("agreement",
           [](const Silhouette& self, const HeldPicture& picture, const Rectangle& box,
              const Rectangle& other) {
             return self.agreement(picture, as_box(box), as_box(other));
           })
      .def("learn", &Silhouette::learn);
  m.def("upright_shape", [] { return copy_of(upright_shape().data(), {rows, columns}); });
}
