"""Shape spaces: a fixed outline under an affine warp. See cpp_ext/shape.hpp for the parameters."""

import math

import numpy as np

from .. import _native
from . import polygons
from .region import Region

_MAX_CUT_VERTICES = 96


class Shape(_native.Shape):
    """Methods that take a `state` read the parameters from its start."""

    initial: np.ndarray  # the parameters of the marked region
    unit_thickness: float

    @staticmethod
    def of(region: Region, lines: int) -> "Shape":
        return Ellipse(region, lines) if region.is_box else AffineOutline(region, lines)

    def thickness(self, state: np.ndarray) -> float:
        """How far a line can reach inwards, in pixels, and stay on the target."""
        return self.unit_thickness * self.radii(state)[1]

    def angle(self, state: list[float], previous: float) -> float:
        """The direction of the target's x axis, continued from `previous`."""
        raise NotImplementedError

    def width(self, state: np.ndarray) -> float:
        """The extent along the target's x axis, in pixels, while that is near the image's."""
        raise NotImplementedError


class Ellipse(Shape):
    def __init__(self, region: Region, lines: int) -> None:
        x, y, w, h = region.box
        self.initial = np.array([x - 0.5 + w / 2, y - 0.5 + h / 2, w / 2, 0, h / 2])
        self.unit_thickness = 1.0
        points = polygons.unit_circle(lines)
        anchors = np.column_stack([points, -points[:, 1], points[:, 0]])
        super().__init__(polygons.unit_circle(64), anchors, np.empty(0), self.unit_thickness)

    def angle(self, state: list[float], previous: float) -> float:
        a, b, d = state[2:5]
        if math.hypot(a - d, 2 * b) < 0.03 * (a + d):  # a circle shows no turning
            return previous
        axis = math.atan2(2 * b, a - d) / 2
        return previous + math.remainder(axis - previous, math.pi / 2)

    def width(self, state: np.ndarray) -> float:
        return 2 * self.radii(state)[0 if state[2] >= state[4] else 1]


class AffineOutline(Shape):
    def __init__(self, region: Region, lines: int) -> None:
        centre = polygons.centroid(region.polygon)
        radius = math.sqrt(polygons.signed_area(region.polygon) / math.pi)
        self.initial = np.array([*centre, radius, 0, 0, radius])
        polygon = coarse = (region.polygon - centre) / radius
        if len(polygon) > _MAX_CUT_VERTICES:
            coarse = polygons.points_along(
                polygon, np.arange(_MAX_CUT_VERTICES) / _MAX_CUT_VERTICES
            )
        before, points, after = (
            polygons.points_along(coarse, (np.arange(lines) + phase) / lines)
            for phase in (0.25, 0.5, 0.75)
        )
        self.unit_thickness = 2 * math.pi / polygons.side_lengths(coarse).sum()
        self._unit_width = float(np.ptp(polygon[:, 0]))
        super().__init__(polygon, np.hstack([points, after - before]), coarse, self.unit_thickness)

    def angle(self, state: list[float], previous: float) -> float:
        a, b, c, d = state[2:6]
        return previous + math.remainder(math.atan2(c - b, a + d) - previous, math.tau)

    def width(self, state: np.ndarray) -> float:
        return self._unit_width * math.hypot(state[2], state[4])
