"""What a target hides of those behind it."""

from typing import NamedTuple

import cv2
import numpy as np

from ...cues.silhouette import Cover
from ...cues.template import Layer, TemplateCue
from ...scene import Box

_RASTER = 16
_AXIS = np.abs(np.linspace(-1, 1, _RASTER, dtype=np.float32))
# The opacity of what a box usually holds: all but its corners.
_ROUNDED = np.clip(4 * (1.25 - _AXIS[:, None] ** 3 - _AXIS**3), 0, 1)


class Occluder(NamedTuple):
    """One target, as the correlation cue and the template matcher each mask it."""

    cover: Cover
    layer: Layer

    @classmethod
    def of(cls, cue: TemplateCue, warp: np.ndarray) -> "Occluder":
        contour, box = cue.outline(warp)
        cover = box_cover(box) if cue.is_box else contour_cover(contour, box)
        return cls(cover, (cue.views[0], warp[: cue.size]))


def box_cover(box: Box) -> Cover:
    return box, _ROUNDED


def contour_cover(contour: np.ndarray, bounds: Box) -> Cover:
    x, y, w, h = bounds
    opacity = np.zeros((_RASTER, _RASTER), np.float32)
    cells = (contour + 0.5 - (x, y)) * (_RASTER / w, _RASTER / h) - 0.5
    cv2.fillPoly(opacity, [np.round(cells * 16).astype(np.int32)], 1, shift=4)
    return bounds, opacity
