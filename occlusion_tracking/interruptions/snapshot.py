"""A small picture of a target, and the search for it by normalised cross-correlation."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from ..methods.base import Estimate, Place
from .texture import Texture

MIN_SCORE = 0.6  # the correlation from which a place is worth a method's look
_MARGIN = 0.08  # of the target's sides: a plain target is known only by its edge
_OVERHANG = 0.25  # of its sides, by which it may reach beyond the frame
_STORED, _COMPARED, _COARSEST = 96, 24, 10  # pixels along its mean side
_WINDOW = 400  # pixels across a search; a wider one is made coarser
_MAX_REACH = 500  # of those that are compared, to each side of the expected place
_MAX_GAIN = 6.0  # of contrast; correlation alone would match any faint shading
_PEAKS = 3


class Candidate(NamedTuple):
    score: float
    place: Place


class Snapshot:
    """The pixels in a measured target's box. Large targets are thinned out."""

    def __init__(self, frame: np.ndarray, estimate: Estimate) -> None:
        x, y, w, h = estimate.box
        left, top = max(round(x - _MARGIN * w), 0), max(round(y - _MARGIN * h), 0)
        right, bottom = max(round(x + w + _MARGIN * w), 0), max(round(y + h + _MARGIN * h), 0)
        self.place, self.size = Place(estimate.centre, estimate.width), math.sqrt(w * h)
        self._step = step = int(self.size // _STORED) + 1
        self._pixels = frame[top:bottom:step, left:right:step].copy()
        self._corner = left - step / 2, top - step / 2
        self._outline = estimate.contour

    @cached_property
    def texture(self) -> Texture | None:
        """None for a plain target."""
        if not self._pixels.size or not self.place.width > 0:
            return None
        texture = Texture(self._pixels, self._stored(self._outline), *self._stored_place)
        return texture if texture.is_distinct else None

    def likeness(self, other: "Snapshot") -> float:
        """Of its texture to what another one shows. 0 unless both have one."""
        if not (self.texture and other.texture):
            return 0.0
        return self.texture.likeness(other._pixels, *other._stored_place, turned=True)

    @property
    def _stored_place(self) -> tuple[np.ndarray, float]:
        return self._stored(np.array(self.place.centre)), self.place.width / self._step

    def _stored(self, points: np.ndarray) -> np.ndarray:
        """From the frame's pixels to its own."""
        return (points - self._corner) / self._step - 0.5

    def search(
        self, frame: np.ndarray, scale: float, near: tuple[float, float], reach: float = math.inf
    ) -> list[Candidate]:
        """The best places within `reach` pixels of `near`, if it is `scale` times as large now."""
        if not self._pixels.size:
            return []
        size, across = self.size * scale, min(2 * reach, max(frame.shape))
        cell = max(size / _COMPARED, min(size / _COARSEST, across / _WINDOW), 1)
        extent = np.array(self._pixels.shape[1::-1]) * self._step * scale
        reach = min(reach, _MAX_REACH * cell) + extent / 2
        bounds = np.array(frame.shape[1::-1])
        low, high = (np.clip(near + side * reach, 0, bounds).astype(int) for side in (-1, 1))
        if (high - low < cell).any() or extent.min() < 2 * cell:
            return []
        window = _resized(frame[low[1] : high[1], low[0] : high[0]], (high - low) / cell)
        template = _resized(self._pixels, extent / cell)
        if window.ndim != template.ndim:
            window, template = _grey(window), _grey(template)
        cells = (high - low) / window.shape[1::-1]
        overhang = np.ceil(_OVERHANG * extent / cell).astype(int)
        (left, top), (right, bottom) = overhang * (low == 0), overhang * (high == bounds)
        window = cv2.copyMakeBorder(window, top, bottom, left, right, cv2.BORDER_REPLICATE)
        if np.less(window.shape, template.shape).any():
            return []
        # From the template's corner in the window, to the target's centre in the frame.
        offset = np.subtract(self.place.centre, self._corner) * scale
        offset += low - cells * (left, top) - 0.5 + (cells * template.shape[1::-1] - extent) / 2
        return [
            Candidate(
                score, Place(tuple((corner * cells + offset).tolist()), self.place.width * scale)
            )
            for score, corner in _peaks(window, template)
        ]


def _peaks(window: np.ndarray, template: np.ndarray) -> Iterator[tuple[float, np.ndarray]]:
    """Scores and corners, best first, each at least half a template from the others."""
    scores = cv2.matchTemplate(window, template, cv2.TM_CCOEFF_NORMED)
    (h, w), contrast = template.shape[:2], _contrast(template)
    for _ in range(_PEAKS):
        _, score, _, (x, y) = cv2.minMaxLoc(scores)
        if score < MIN_SCORE:
            return
        if contrast / _MAX_GAIN < _contrast(window[y : y + h, x : x + w]) < contrast * _MAX_GAIN:
            yield score, np.array([x, y])
        scores[max(y - h // 2, 0) : y + h // 2 + 1, max(x - w // 2, 0) : x + w // 2 + 1] = -1


def _contrast(image: np.ndarray) -> float:
    return float(np.linalg.norm(image.std(axis=(0, 1))))


def _resized(image: np.ndarray, size: np.ndarray) -> np.ndarray:
    return cv2.resize(image, np.rint(size).astype(int).tolist(), interpolation=cv2.INTER_AREA)


def _grey(image: np.ndarray) -> np.ndarray:
    return image if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
