"""Shape spaces: a fixed outline under an affine warp that is linear in a few parameters.

Parameters start with the centre; the rest make the warp's 2x2 matrix, in pixels.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from .. import _native
from . import polygons
from .region import Region

_MAX_CUT_VERTICES = 96


class Shape(ABC):
    initial: np.ndarray  # the parameters of the marked region
    polygon: np.ndarray  # the unwarped outline, about one unit in radius
    anchors: np.ndarray  # (lines, 4): unwarped points and tangents
    to_affine: np.ndarray  # (parameters, 6)
    _cut_polygon: np.ndarray
    _thickness: float

    def matrix(self, parameters: np.ndarray) -> tuple[float, float, float, float]:
        a, b, _, c, d, _ = parameters.dot(self.to_affine).tolist()
        return a, b, c, d

    def radii(self, parameters: np.ndarray) -> tuple[float, float]:
        """The warp's singular values. The smaller is negative if the shape is inside out."""
        a, b, c, d = self.matrix(parameters)
        mean, stretch = math.hypot(a + d, c - b) / 2, math.hypot(a - d, b + c) / 2
        return mean + stretch, mean - stretch

    def thickness(self, parameters: np.ndarray) -> float:
        """How far a line can reach inwards, in pixels, and stay on the target."""
        return self._thickness * self.radii(parameters)[1]

    def warp(self, parameters: np.ndarray, points: np.ndarray) -> np.ndarray:
        affine = parameters.dot(self.to_affine).reshape(2, 3)
        return points.dot(affine[:, :2].T) + affine[:, 2]

    def contour(self, parameters: np.ndarray) -> np.ndarray:
        return self.warp(parameters, self.polygon)

    def normal_lines(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Lines (x, y, nx, ny), and how the contour moves along them with the parameters."""
        lines, jacobian = _native.place_lines(parameters.dot(self.to_affine), self.anchors)
        return lines, jacobian.dot(self.to_affine.T)

    def cut(self, parameters: np.ndarray, lines: np.ndarray) -> np.ndarray:
        """For each row of parameters, where its contour cuts each line."""
        return _native.cut_lines(parameters.dot(self.to_affine), lines, self._cut_polygon)

    @abstractmethod
    def deformations(self, parameters: np.ndarray) -> np.ndarray:
        """Rows: the parameters' change for a unit of growth, turning, stretch and shear."""

    @abstractmethod
    def angle(self, parameters: np.ndarray, previous: float) -> float:
        """The direction of the target's x axis, continued from `previous`."""

    @abstractmethod
    def width(self, parameters: np.ndarray) -> float:
        """The extent along the target's x axis, in pixels."""

    @staticmethod
    def of(region: Region, lines: int) -> "Shape":
        return Ellipse(region, lines) if region.is_box else AffineOutline(region, lines)


class Ellipse(Shape):
    """The unit circle under a symmetric matrix [[a, b], [b, d]]: (x, y, a, b, d).

    Unlike two axes and an angle, this stays regular through a circle.
    """

    def __init__(self, region: Region, lines: int) -> None:
        x, y, w, h = region.box
        self.initial = np.array([x - 0.5 + w / 2, y - 0.5 + h / 2, w / 2, 0, h / 2])
        self.polygon = polygons.unit_circle(64)
        points = polygons.unit_circle(lines)
        self.anchors = np.column_stack([points, -points[:, 1], points[:, 0]])
        self.to_affine = np.eye(6)[[2, 5, 0, 1, 4]]
        self.to_affine[3, 3] = 1
        self._cut_polygon = np.empty((0, 2))
        self._thickness = 1.0

    def deformations(self, parameters: np.ndarray) -> np.ndarray:
        a, b, d = parameters[2:].tolist()
        r = math.sqrt(abs(a * d - b * b))
        return np.array([[a, b, d], [-2 * b, a - d, 2 * b], [r, 0, -r], [0, r, 0]])

    def angle(self, parameters: np.ndarray, previous: float) -> float:
        a, b, d = parameters[2:].tolist()
        if math.hypot(a - d, 2 * b) < 0.03 * (a + d):  # a circle shows no turning
            return previous
        axis = math.atan2(2 * b, a - d) / 2
        return previous + math.remainder(axis - previous, math.pi / 2)

    def width(self, parameters: np.ndarray) -> float:
        return 2 * self.radii(parameters)[0 if parameters[2] >= parameters[4] else 1]


class AffineOutline(Shape):
    """A given outline under any matrix [[a, b], [c, d]]: (x, y, a, b, c, d)."""

    def __init__(self, region: Region, lines: int) -> None:
        centre = polygons.centroid(region.polygon)
        area = polygons.signed_area(region.polygon)
        radius = math.sqrt(area / math.pi)
        self.initial = np.array([*centre, radius, 0, 0, radius])
        self.polygon = (region.polygon - centre) / radius
        self._cut_polygon = self.polygon
        if len(self.polygon) > _MAX_CUT_VERTICES:
            fractions = np.arange(_MAX_CUT_VERTICES) / _MAX_CUT_VERTICES
            self._cut_polygon = polygons.points_along(self.polygon, fractions)
        before, points, after = (
            polygons.points_along(self._cut_polygon, (np.arange(lines) + phase) / lines)
            for phase in (0.25, 0.5, 0.75)
        )
        self.anchors = np.column_stack([points, after - before])
        self.to_affine = np.eye(6)[[2, 5, 0, 1, 3, 4]]
        self._thickness = 2 * math.pi / polygons.side_lengths(self._cut_polygon).sum()

    def deformations(self, parameters: np.ndarray) -> np.ndarray:
        a, b, c, d = parameters[2:].tolist()
        return np.array([[a, b, c, d], [-c, -d, a, b], [a, b, -c, -d], [c, d, a, b]])

    def angle(self, parameters: np.ndarray, previous: float) -> float:
        a, b, c, d = parameters[2:].tolist()
        return previous + math.remainder(math.atan2(c - b, a + d) - previous, math.tau)

    def width(self, parameters: np.ndarray) -> float:
        return float(np.ptp(self.polygon[:, 0])) * math.hypot(parameters[2], parameters[4])
