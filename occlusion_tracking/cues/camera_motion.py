"""How the whole picture moves between frames, at a cost that ignores its size."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from .. import _native
from ..scene import Box

_COLUMNS = 64
_STILL = 0.1  # cells: moving things bias the estimate by about this much

# Points are followed on a reduced picture, and lengths below are in its pixels.
_FLOW_PIXELS = 30_000
_POINTS = 100
_WINDOW, _SURROUND = 8, 21
_LEAST_TEXTURE = 2e-4  # OpenCV's minimal eigenvalue of a window
_INLIER = 0.7  # from where the fitted motion takes it
_LEAST_INLIERS = 0.15  # of all points; fewer may be on one thing before a plain wall
_STILL_POINTS = 0.2
_REFERENCE_FRAMES = 6  # for which a picture is kept while nothing moves, so that a creep adds up
_MOST_ZOOM = 1.5


def thumbnail(frame: np.ndarray, channels: int) -> np.ndarray:
    """Floats, as (channels, rows, columns)."""
    height, width = frame.shape[:2]
    rows = min(max(round(_COLUMNS * height / width), _COLUMNS // 4), _COLUMNS * 3 // 2)
    return _native.resample(frame, (0, 0, width, height), _COLUMNS, rows, channels, 3)


class Similarity(NamedTuple):
    """A zoom, a roll and a shift: the point z = x + iy goes to `factor` * z + `offset`."""

    factor: complex = 1
    offset: complex = 0

    @property
    def zoom(self) -> float:
        return abs(self.factor)

    def point(self, x: float, y: float) -> tuple[float, float]:
        moved = self.factor * complex(x, y) + self.offset
        return moved.real, moved.imag

    def vector(self, x: float, y: float) -> tuple[float, float]:
        moved = self.factor * complex(x, y)
        return moved.real, moved.imag

    def box(self, box: Box) -> Box:
        """It stays upright."""
        x, y = self.point(box[0] + box[2] / 2, box[1] + box[3] / 2)
        w, h = self.zoom * box[2], self.zoom * box[3]
        return x - w / 2, y - h / 2, w, h

    def then(self, later: "Similarity") -> "Similarity":
        return Similarity(later.factor * self.factor, later.factor * self.offset + later.offset)

    def inverse(self) -> "Similarity":
        return Similarity(1 / self.factor, -self.offset / self.factor)


STILL = Similarity()


class CameraMotion:
    """Give every frame to either `shift` or `similarity`."""

    def __init__(self) -> None:
        self._before: np.ndarray | None = None
        self._reference: np.ndarray | None = None
        self._still_frames = 0  # since the reference

    def shift(self, frame: np.ndarray, grey: np.ndarray | None = None) -> tuple[float, float]:
        """Pixels since the frame of the last call. `grey` is its thumbnail, if one is at hand."""
        after = thumbnail(frame, 1)[0] if grey is None else grey
        before, self._before = self._before, after
        if before is None:
            return 0.0, 0.0
        x, y = _native.dominant_shift(before, after)
        if math.hypot(x, y) < _STILL:
            return 0.0, 0.0
        return x * frame.shape[1] / after.shape[1], y * frame.shape[0] / after.shape[0]

    def similarity(self, frame: np.ndarray, moving: Sequence[Box] = ()) -> Similarity:
        """The shift, refined by optical flow outside what was `moving` in the last frame.

        It is `STILL` exactly, unless the camera has moved.
        """
        shift = complex(*self.shift(frame))
        scale = min(math.sqrt(_FLOW_PIXELS / (frame.shape[0] * frame.shape[1])), 1)
        before, after, found = self._reference, _reduced(frame, scale), None
        if before is not None and before.shape == after.shape:
            points = _background_points(before.shape, np.reshape(moving, (-1, 4)) * scale)
            found = _fit_flow(before, after, points, shift * scale)
        self._still_frames += 1
        if found != STILL or self._still_frames >= _REFERENCE_FRAMES:
            self._reference, self._still_frames = after, 0
        return Similarity(found.factor, found.offset / scale) if found else Similarity(1, shift)


def _reduced(frame: np.ndarray, scale: float) -> np.ndarray:
    """Grey, less its local mean, so that a change of exposure does not look like motion."""
    columns, rows = (max(int(side * scale), 1) for side in frame.shape[1::-1])
    area = (0, 0, columns / scale, rows / scale)
    grey = _native.resample(frame, area, columns, rows, 1, 2)[0].astype(np.uint8)
    return cv2.addWeighted(grey, 1, cv2.blur(grey, (_SURROUND, _SURROUND)), -1, 128)


def _background_points(shape: tuple[int, ...], moving: np.ndarray) -> np.ndarray:
    """An even grid, without the points whose windows touch a moving box."""
    step = max(math.sqrt(shape[0] * shape[1] / _POINTS), _WINDOW / 2)
    x, y = np.meshgrid(*(np.arange(step / 2, side, step) for side in shape[::-1]))
    points = np.column_stack([x.ravel(), y.ravel()]).astype(np.float32)
    distances = np.abs(points[:, None] - (moving[:, :2] + moving[:, 2:] / 2))
    return points[~(distances < (moving[:, 2:] + _WINDOW) / 2).all(axis=2).any(axis=1)]


def _fit_flow(
    before: np.ndarray, after: np.ndarray, points: np.ndarray, shift: complex
) -> Similarity | None:
    """The motion that most points agree on, or None if too few do."""
    least = _LEAST_INLIERS * _POINTS
    if len(points) < least:
        return None
    ends, followed, _ = cv2.calcOpticalFlowPyrLK(
        before,
        after,
        points,
        points + np.array([shift.real, shift.imag], np.float32),
        winSize=(_WINDOW, _WINDOW),
        maxLevel=2,
        criteria=(cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 8, 0.03),
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
        minEigThreshold=_LEAST_TEXTURE,
    )
    starts, ends = points[followed[:, 0] > 0], ends[followed[:, 0] > 0]
    if len(starts) < least:
        return None
    if np.count_nonzero(np.hypot(*(ends - starts).T) < _STILL_POINTS) > len(starts) / 2:
        return STILL
    # OpenCV puts a pixel's centre at whole numbers, and boxes put its corner there.
    matrix, inliers = cv2.estimateAffinePartial2D(
        starts + 0.5, ends + 0.5, ransacReprojThreshold=_INLIER, maxIters=100
    )
    if matrix is None or np.count_nonzero(inliers) < least:
        return None
    # Noise moves every point a little, but not all of them one way.
    if np.abs(cv2.transform(points[None], matrix) - points).max() < _STILL_POINTS:
        return STILL
    found = Similarity(complex(*matrix[:, 0]), complex(*matrix[:, 2]))
    return found if 1 / _MOST_ZOOM < found.zoom < _MOST_ZOOM else None
