"""Tells pictures of a scene from what else cameras send, by small samples of the pixels."""

from collections.abc import Sequence

import cv2
import numpy as np

from ..scene import Box

_SAMPLES = 64  # pixels taken along each side of an area, about
_CELLS = 12  # along each side of an area, over which its noise averages out
_MARGIN = 0.25  # of a mark's sides, to take in its edge
_LAG = 3  # pixels across and down, over which a scene stays alike and sensor noise does not
_STRUCTURED = 0.2  # the correlation over that lag, from which an area is more than noise
_STANDS_OUT = 2.0  # a mark's deviation over its frame's, from which it is more than noise too
_FEATURELESS = 0.1  # the share of an area's deviation that is detail, at most
_WASHED_OUT = 0.9  # the share of an area that is clipped
_GAIN = 1.1  # a change of exposure that is worth learning again for
# Grey levels:
_FLAT = 2.0  # the deviation below which an area shows nothing
_CLIPPED = 250
_CHANGED = 24  # between two frames, at a pixel that shows something else
_FILLS = np.array([[0, 0, 0], [128, 128, 128], [0, 135, 0]])  # zeros as BGR, JPEG and YUV show them
_FILL_TOLERANCE = 4


class Area:
    """Pixels on a grid in a box, or in the whole frame, as (rows, columns, channels)."""

    def __init__(self, frame: np.ndarray, box: Box | None = None) -> None:
        height, width = frame.shape[:2]
        x, y, w, h = box or (0, 0, width, height)
        rows, columns = _grid(y, h, height - _LAG)[:, None], _grid(x, w, width - _LAG)
        self.pixels, self._beside = (
            np.atleast_3d(frame[rows + lag, columns + lag]).astype(np.float32) for lag in (0, _LAG)
        )
        self.deviation = float(self.pixels.std(axis=(0, 1)).max())

    @classmethod
    def around(cls, frame: np.ndarray, mark: Box) -> "Area":
        x, y, w, h = mark
        grown = 1 + 2 * _MARGIN
        return cls(frame, (x - _MARGIN * w, y - _MARGIN * h, grown * w, grown * h))

    @property
    def has_structure(self) -> bool:
        return self.deviation >= _FLAT and _correlation(self.pixels, self._beside) > _STRUCTURED

    @property
    def detail(self) -> float:
        """Grey levels of curvature along its poorer axis. Shading and stripes have none."""
        cells = cv2.resize(self.pixels, (_CELLS, _CELLS), interpolation=cv2.INTER_AREA)
        return min(float(np.diff(cells, 2, axis).std()) for axis in (0, 1))

    @property
    def is_featureless(self) -> bool:
        """Unlike a fine pattern, whose cells have no detail either, it is smooth along an axis."""
        roughness = min(np.diff(self.pixels, axis=axis).std() for axis in (0, 1))
        return self.detail <= _FEATURELESS * self.deviation and bool(roughness < self.deviation)

    @property
    def is_washed_out(self) -> bool:
        """Nearly all of it is clipped and nothing is dark, as a line on white paper would be."""
        clipped = np.mean(self.pixels >= _CLIPPED)
        return bool(clipped > _WASHED_OUT and self.pixels.min() > _CLIPPED / 2)

    def likeness(self, other: "Area") -> float:
        """The correlation with the same area of another frame."""
        same_layout = self.pixels.shape == other.pixels.shape
        return _correlation(self.pixels, other.pixels) if same_layout else 0.0

    def gains_over(self, other: "Area") -> np.ndarray:
        """For each channel: 1, unless three quarters of it are clearly brighter, or darker."""
        gains = np.ones(self.pixels.shape[2])
        for channel, (now, then) in enumerate(zip(self.pixels.T, other.pixels.T, strict=True)):
            if (usable := np.maximum(now, then) < _CLIPPED).any():
                ratios = (now[usable] + 1) / (then[usable] + 1)
                low, middle, high = np.percentile(ratios, [25, 50, 75])
                gains[channel] = middle if low > _GAIN or high < 1 / _GAIN else 1
        return gains


def is_blank(frame: np.ndarray) -> bool:
    """Whether the frame is one colour all over, or noise."""
    return not Area(frame).has_structure


def shows_nothing(frame: np.ndarray, marks: Sequence[Box]) -> bool:
    """Whether it is one colour, mere shading or a test pattern, or the marks' part is missing."""
    whole, around = Area(frame), [Area.around(frame, mark) for mark in marks]
    if all(area.deviation < _FLAT or area.is_featureless for area in (whole, *around)):
        return True
    empty = all(area.is_washed_out or not area.detail for area in around)
    return empty or _is_cut_short(frame, marks)


def looks_like_noise(frame: np.ndarray, marks: Sequence[Box]) -> bool:
    whole, around = Area(frame), [Area.around(frame, mark) for mark in marks]
    return not whole.has_structure and not any(
        area.has_structure or area.deviation > _STANDS_OUT * whole.deviation for area in around
    )


def changed_share(a: np.ndarray, b: np.ndarray) -> float:
    """Of the pixels of two frames with the same layout."""
    step = max(a.shape[:2]) // (4 * _SAMPLES) + 1
    return float(np.mean(cv2.absdiff(a[::step, ::step], b[::step, ::step]) > _CHANGED))


def _is_cut_short(frame: np.ndarray, marks: Sequence[Box]) -> bool:
    """Whether the rows from within a mark down are a fill, or one row over and over."""
    rows = np.atleast_3d(frame[:, :: frame.shape[1] // _SAMPLES + 1]).astype(np.int16)
    lowest = max(y + h * (1 - _MARGIN) for _, y, _, h in marks)
    last, rest = rows[-1], rows[max(int(lowest), 0) :: len(rows) // _SAMPLES + 1]

    def match(a: np.ndarray, b: np.ndarray) -> bool:
        return bool(np.abs(a - b).max() <= _FILL_TOLERANCE)

    if len(rest) < _CELLS or not match(rest, last) or match(rows[0], last):
        return False
    is_repeated = np.abs(np.diff(last, axis=0)).mean() > _FLAT and np.abs(rest - last).mean() < 0.5
    return is_repeated or (
        not np.ptp(rest, axis=(0, 1)).any() and any(match(last, f) for f in _FILLS)
    )


def _correlation(a: np.ndarray, b: np.ndarray) -> float:
    a, b = a - a.mean(axis=(0, 1)), b - b.mean(axis=(0, 1))
    return float(np.vdot(a, b) / (np.linalg.norm(a) * np.linalg.norm(b) + 1e-9))


def _grid(start: float, length: float, limit: int) -> np.ndarray:
    first, last = min(max(int(start), 0), limit - 2), min(int(start + length), limit)
    return np.arange(first, max(last, first + 2), max((last - first) // _SAMPLES, 1))
