"""The part of an image that a user marked."""

from dataclasses import dataclass

import numpy as np

from ..config import TargetConfig
from ..errors import InputError
from ..scene import Box
from . import polygons

MIN_SIDE = 6  # pixels
MAX_COORDINATE = 1e5
MAX_VERTICES = 2048


@dataclass(frozen=True, eq=False)
class Region:
    polygon: np.ndarray  # (n, 2), with a positive signed area
    is_box: bool  # a box only bounds the target; an outline is its edge

    @classmethod
    def of(cls, target: TargetConfig) -> "Region":
        numbers = target.box or target.outline or ()
        if max(map(abs, numbers)) > MAX_COORDINATE:
            raise InputError(f"coordinates must be within {MAX_COORDINATE:.0f} pixels")
        if target.box is None:
            return cls(_checked_outline(np.reshape(numbers, (-1, 2))), is_box=False)
        x, y, w, h = target.box
        if min(w, h) < MIN_SIDE:
            raise InputError(
                f"the box is {w:g} x {h:g}; width and height must be {MIN_SIDE} pixels or more"
            )
        return cls(polygons.box_corners((x, y, w, h)), is_box=True)

    @property
    def box(self) -> Box:
        return polygons.bounding_box(self.polygon)

    def check_inside(self, width: int, height: int) -> None:
        """Refuses a region that shows too little of itself to learn from."""
        x, y, w, h = self.box
        shown = min(x + w, width) - max(x, 0), min(y + h, height) - max(y, 0)
        where = f"the {'box' if self.is_box else 'outline in'} {x:g},{y:g},{w:g},{h:g}"
        if min(shown) < MIN_SIDE / 2:
            raise InputError(f"{where} is outside the {width}x{height} image")
        if w > 4 * width or h > 4 * height:
            raise InputError(f"{where} is far larger than the {width}x{height} image")


def _checked_outline(points: np.ndarray) -> np.ndarray:
    if len(points) > MAX_VERTICES:
        raise InputError(f"the outline has {len(points)} points; the limit is {MAX_VERTICES}")
    sides = polygons.side_lengths(points)
    points = points[sides > 1e-6]
    if len(points) >= 3 and polygons.crosses_itself(points):
        raise InputError("the outline crosses itself; give its points in order around the target")
    area = polygons.signed_area(points) if len(points) >= 3 else 0
    if 4 * abs(area) <= (MIN_SIDE - 1) * sides.sum():
        raise InputError(f"the outline is too thin; it must be about {MIN_SIDE} pixels across")
    return points if area > 0 else points[::-1].copy()
