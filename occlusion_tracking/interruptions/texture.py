"""The pattern inside a target's outline, which tells it from things of its shape and colour."""

import math

import cv2
import numpy as np

from .. import _native

_CELLS = 20  # along the target's mean side
_MAX_SAMPLES = 40  # along either side of a long target
_INSET = 0.125  # of its thickness, left out along the outline: a look-alike has the same edge
_BLUR = 0.7  # cells, so that a fine pattern need not line up with them
_SLACK = 2  # cells by which a place may be off
_TURNS = np.radians(np.arange(0, 360, 10))
_MIN_SAMPLES = 50  # fewer would match anything
_FAINT = 1.5  # grey levels of curvature over a cell; a median, since a highlight is no pattern


class Texture:
    """Samples on a grid within an outline, less the smooth shading that depends on the light."""

    def __init__(
        self, image: np.ndarray, outline: np.ndarray, centre: np.ndarray, width: float
    ) -> None:
        """`width` is the target's in this image, as a `Place` gives it."""
        offsets = outline - centre
        sides = np.ptp(offsets, axis=0)
        cell = max(math.sqrt(sides.prod()) / _CELLS, sides.max() / _MAX_SAMPLES, 1)
        self._cell = cell / width
        self._points = points = _grid_within(offsets / cell)
        self.is_distinct = len(points) >= _MIN_SAMPLES
        if self.is_distinct:
            x, y = points.T
            self._shading = np.linalg.qr(np.c_[np.ones_like(x), x, y, x * x, x * y, y * y])[0]
            self._pattern = self._sample(image, centre, width, points[None])[0]
            curvature = np.abs(np.diff(self._pattern, 2, axis=0)).max(axis=1)
            self.is_distinct = bool(np.median(curvature) >= _FAINT)

    def likeness(self, image: np.ndarray, centre: np.ndarray, width: float, turned: bool) -> float:
        """A distinct texture's best correlation about a place: upright, or `turned` any way."""
        turns = np.exp(1j * (_TURNS if turned else _TURNS[:1]))
        slack = np.arange(-_SLACK, _SLACK + 1)
        shifts = np.add.outer(slack, 1j * slack).reshape(-1, 1, 1)
        grids = (shifts + np.outer(turns, self._points @ (1, 1j))).astype(np.complex64)
        found = self._sample(
            image, centre, width, grids.view(np.float32).reshape(-1, len(self._points), 2)
        )
        pattern = self._pattern
        if found.shape[2] != pattern.shape[1]:  # one of them is grey
            found, pattern = found.mean(axis=2), pattern.mean(axis=1)
        found, pattern = found.reshape(len(found), -1), pattern.ravel()
        norms = np.linalg.norm(found, axis=1) * np.linalg.norm(pattern)
        return float(np.max(found @ pattern / (norms + 1e-6)))

    def _sample(
        self, image: np.ndarray, centre: np.ndarray, width: float, grids: np.ndarray
    ) -> np.ndarray:
        """As (grid, point, channel), from grids of points in cells from the centre."""
        cell, size = self._cell * width, np.array(image.shape[1::-1])
        reach = (np.abs(grids).max() + _SLACK) * cell
        low = np.clip(centre - reach, 0, size - 1).astype(int)
        high = np.clip(centre + reach + 1, low + 1, size).astype(int)
        cells = np.maximum(np.rint((high - low) / cell), 1).astype(int)
        patch = image[low[1] : high[1], low[0] : high[0]]
        patch = cv2.resize(patch, cells.tolist(), interpolation=cv2.INTER_AREA)
        patch = cv2.GaussianBlur(patch.astype(np.float32), (0, 0), _BLUR)
        zoom = cells / (high - low)
        start = (centre - low + 0.5) * zoom - 0.5
        x, y = (grids[..., i] * float(cell * zoom[i]) + float(start[i]) for i in (0, 1))
        values = np.atleast_3d(
            cv2.remap(patch, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        )
        return values - self._shading @ (self._shading.T @ values)


def _grid_within(outline: np.ndarray) -> np.ndarray:
    """The points with whole coordinates that are well inside an outline."""
    (left, top), (right, bottom) = np.floor(outline.min(axis=0)), outline.max(axis=0)
    points = np.mgrid[left : right + 1, top : bottom + 1].reshape(2, -1).T.copy()
    depths = _native.depth_in_polygon(points, outline)
    return points[depths > max(2 * _INSET * depths.max(), 0)].astype(np.float32)
