"""The shape of a marked region. See cpp_ext/contour/shape.hpp for the parameters."""

import math

import numpy as np

from .. import _native
from . import polygons
from .region import Region

OUTLINE_LINES = 2  # for each line of an ellipse: an outline has corners, and may deform


class Shape(_native.Shape):
    """Methods that take a `state` read the parameters from its start."""

    initial: np.ndarray  # the parameters of the marked region

    @staticmethod
    def of(region: Region, lines: int) -> "Shape":
        return Ellipse(region, lines) if region.is_box else Outline(region, OUTLINE_LINES * lines)

    def thickness(self, state: np.ndarray) -> float:
        """How far a line can reach inwards, in pixels, and stay on the target."""
        return self.unit_thickness * self.radii(state)[1]

    def width(self, state: np.ndarray) -> float:
        """The extent along the target's x axis, in pixels, while that is near the image's."""
        raise NotImplementedError


class Ellipse(Shape):
    def __init__(self, region: Region, lines: int) -> None:
        x, y, w, h = region.box
        self.initial = np.array([x - 0.5 + w / 2, y - 0.5 + h / 2, w / 2, 0, h / 2])
        super().__init__(lines)

    def width(self, state: np.ndarray) -> float:
        return 2 * self.radii(state)[0 if state[2] >= state[4] else 1]


class Outline(Shape):
    def __init__(self, region: Region, lines: int) -> None:
        centre = polygons.centroid(region.polygon)
        radius = math.sqrt(polygons.signed_area(region.polygon) / math.pi)
        self.initial = np.array([*centre, radius, 0, 0, radius, 0, 0])
        polygon = (region.polygon - centre) / radius
        self._unit_width = float(np.ptp(polygon[:, 0]))
        super().__init__(polygon, lines)

    def width(self, state: np.ndarray) -> float:
        return self._unit_width * math.hypot(state[2], state[4])
