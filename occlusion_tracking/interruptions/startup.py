"""Tells pictures of the scene from what a camera sends while it starts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..scene import Box

PATIENCE_S = 2.0  # for a poor picture to improve, and for the exposure to settle
_SAMPLES = 64  # pixels taken along each side of an area, about
_MARGIN = 0.25  # of a mark's sides, to take in its edge
_LAG = 3  # pixels across and down, over which a scene stays alike and sensor noise does not
_ALIKE = 0.2  # the correlation from which two sets of pixels show the same thing
_FLAT = 2.0  # grey levels: the deviation below which an area shows nothing
_DARK, _DIM, _CLIPPED = 32, 96, 250  # grey levels
_OVEREXPOSED = 0.05  # the share of the pixels that are clipped
_GAIN = 1.1  # a change of exposure that is worth waiting out, or learning again for


class _Area(NamedTuple):
    """Pixels on a grid in a box, and those `_LAG` away. Both are (rows, columns, channels)."""

    pixels: np.ndarray
    beside: np.ndarray

    @classmethod
    def of(cls, frame: np.ndarray, box: Box | None = None) -> "_Area":
        height, width = frame.shape[:2]
        x, y, w, h = box or (0, 0, width, height)
        rows, columns = _grid(y, h, height - _LAG)[:, None], _grid(x, w, width - _LAG)
        samples = (frame[rows + lag, columns + lag] for lag in (0, _LAG))
        return cls(*(np.atleast_3d(pixels).astype(np.float32) for pixels in samples))

    @property
    def is_flat(self) -> bool:
        return bool(self.pixels.std(axis=(0, 1)).max() < _FLAT)

    @property
    def has_structure(self) -> bool:
        return not self.is_flat and _are_alike(self.pixels, self.beside)

    @property
    def is_striped(self) -> bool:
        """Whether every row is the same, or every column, as in a test pattern."""
        return not (np.ptp(self.pixels, axis=0).any() and np.ptp(self.pixels, axis=1).any())

    def gain_over(self, other: "_Area") -> float:
        """1, unless three quarters of the pixels are clearly brighter, or clearly darker."""
        if self.pixels.shape != other.pixels.shape:
            return 1.0
        usable = np.maximum(self.pixels, other.pixels) < _CLIPPED
        if not usable.any():
            return 1.0
        ratios = (self.pixels[usable] + 1) / (other.pixels[usable] + 1)
        low, middle, high = np.percentile(ratios, [25, 50, 75]).tolist()
        return middle if low > _GAIN or high < 1 / _GAIN else 1.0


class StartUp:
    """Chooses the frame that waiting marks are learnt from.

    A clear picture is taken at once. A dim one that follows other frames, or one that looks like
    noise, is taken when the next frame repeats it. A dark or unfinished one is taken only after
    `PATIENCE_S`, and a blank one never.
    """

    def __init__(self) -> None:
        self.waited_s = 0.0
        self.settling_s = 0.0  # for which the exposure may still leave the chosen frame's
        self._poor_s = 0.0  # of the wait, with something in the frames
        self._held: np.ndarray | None = None

    def choose(self, frame: np.ndarray, marks: Sequence[Box], dt: float) -> np.ndarray | None:
        """This frame, the one before it, or None while the marks must wait."""
        whole, around = _Area.of(frame), [_Area.of(frame, _widened(mark)) for mark in marks]
        areas, is_first = (whole, *around), not self.waited_s
        has_structure = any(area.has_structure for area in areas)
        brightest = max(area.pixels.max() for area in areas)
        held, self._held = self._held, None
        self.waited_s += dt
        self._poor_s += dt * has_structure
        if all(area.is_flat for area in areas):
            return None
        if self._poor_s < PATIENCE_S or not has_structure:
            if brightest < _DARK or _is_unfinished(frame, marks, around):
                return None
            if not has_structure or (brightest < _DIM and not is_first):
                if held is None or not _repeats(_Area.of(held), whole, has_structure):
                    self._held = frame.copy()
                    return None
                frame = held
        in_doubt = brightest < _DIM or np.mean(whole.pixels >= _CLIPPED) > _OVEREXPOSED
        self.settling_s = PATIENCE_S if in_doubt or not is_first else 0.0
        self.waited_s = self._poor_s = 0.0
        return frame


def exposure_gain(frame: np.ndarray, earlier: np.ndarray) -> float:
    """How many times brighter a frame is. 1 if it is dark, or if the change is slight or local."""
    now = _Area.of(frame)
    return now.gain_over(_Area.of(earlier)) if now.pixels.max() >= _DARK else 1.0


def is_blank(frame: np.ndarray) -> bool:
    """Whether the frame is one colour all over, or noise."""
    return not _Area.of(frame).has_structure


def _repeats(before: _Area, now: _Area, has_structure: bool) -> bool:
    """Whether the exposure is steady, and what looks like noise is in fact a fine texture."""
    if before.pixels.shape != now.pixels.shape or now.gain_over(before) != 1:
        return False
    return has_structure or _are_alike(before.pixels, now.pixels)


def _are_alike(a: np.ndarray, b: np.ndarray) -> bool:
    a, b = a - a.mean(axis=(0, 1)), b - b.mean(axis=(0, 1))
    return bool(np.vdot(a, b) > _ALIKE * np.linalg.norm(a) * np.linalg.norm(b))


def _is_unfinished(frame: np.ndarray, marks: Sequence[Box], around: Sequence[_Area]) -> bool:
    """Whether marks lie on a test pattern, or on the fill below a transfer that broke off."""
    if all(area.is_striped for area in around):
        return True
    columns = frame[:, :: frame.shape[1] // _SAMPLES + 1]
    lowest = max(y + h * (1 - _MARGIN) for _, y, _, h in marks)
    fill, rest = columns[-1, 0], columns[max(int(lowest), 0) :]
    return bool(len(rest) and (rest == fill).all() and not (columns[0] == fill).all())


def _widened(box: Box) -> Box:
    x, y, w, h = box
    return x - _MARGIN * w, y - _MARGIN * h, w * (1 + 2 * _MARGIN), h * (1 + 2 * _MARGIN)


def _grid(start: float, length: float, limit: int) -> np.ndarray:
    first, last = min(max(int(start), 0), limit - 2), min(int(start + length), limit)
    return np.arange(first, max(last, first + 2), max((last - first) // _SAMPLES, 1))
