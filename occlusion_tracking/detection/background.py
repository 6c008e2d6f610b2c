"""Foreground masks from a still camera, without shadows."""

import math
from collections.abc import Iterable

import cv2
import numpy as np

from .. import _native
from ..scene import Box

MAX_PIXELS = 140_000  # larger frames are reduced first
MEMORY_S = 15.0  # also how long something that nobody tracks takes to become background
_GHOST_INTERVAL_S = 0.13
# A model this young starts afresh once the light is this far from its own, in log brightness: it
# was learnt from the dark or clipped frames of a camera that is starting.
_YOUNG_S, _EXPOSURE_STEP = 2.0, 0.4
_SUPPORT = 4  # the plane in which 0 makes a pixel start afresh
_KERNEL = np.ones((3, 3), np.uint8)


def reduction(frame: np.ndarray) -> int:
    height, width = frame.shape[:2]
    factor = math.ceil(math.sqrt(width * height / MAX_PIXELS))
    return min(factor + factor % 2 if factor > 1 else 1, height, width)


def reduced(frame: np.ndarray) -> np.ndarray:
    """A BGR copy, smaller by `reduction`."""
    factor = reduction(frame)
    width, height = frame.shape[1] // factor, frame.shape[0] // factor
    whole = frame[: height * factor, : width * factor]
    # An even factor makes this the mean of four pixels, whatever the frame's size.
    small = cv2.resize(whole, (width, height), interpolation=cv2.INTER_LINEAR)
    return small if small.ndim == 3 else cv2.cvtColor(small, cv2.COLOR_GRAY2BGR)


class Background:
    def __init__(self) -> None:
        self._model: np.ndarray | None = None
        self.age_s = self._since_ghosts_s = 0.0

    def forget(self) -> None:
        self._model, self.age_s = None, 0.0

    def subtract(self, small: np.ndarray, dt: float, held: Iterable[Box] = ()) -> np.ndarray | None:
        """1 where a reduced frame is foreground. Nothing is learnt in the `held` boxes.

        None at first, and when most of the picture has changed, which starts a new model.
        """
        if self._model is not None and self._model.shape[1:] != small.shape[:2]:
            self.forget()
        fresh = self._model is None
        if self._model is None:
            self._model = np.zeros((_native.BACKGROUND_PLANES, *small.shape[:2]), np.float32)
        kept = np.zeros(small.shape[:2], np.uint8)
        for x, y, w, h in held:
            kept[
                max(int(y), 0) : max(int(y + h + 2), 0), max(int(x), 0) : max(int(x + w + 2), 0)
            ] = 1
        light = 1.0
        if not fresh:
            ratios = ((small[::8, ::8, 1] + 1.0) / (self._model[1, ::8, ::8] + 1)).ravel()
            light = float(np.partition(ratios, len(ratios) // 2)[len(ratios) // 2])
        mask = _native.subtract_background(self._model, small, kept, dt, MEMORY_S, light)
        if fresh:
            return None
        is_settling = self.age_s < _YOUNG_S and abs(math.log(light)) > _EXPOSURE_STEP
        if is_settling or cv2.countNonZero(mask) > 0.5 * mask.size:
            self.forget()
            return None
        self.age_s += dt
        mask = cv2.morphologyEx(cv2.medianBlur(mask, 3), cv2.MORPH_CLOSE, _KERNEL)
        self._since_ghosts_s += dt
        if self._since_ghosts_s >= _GHOST_INTERVAL_S:
            self._since_ghosts_s = 0.0
            _lay_ghosts(self._model, small, mask)
        return mask


def _lay_ghosts(model: np.ndarray, small: np.ndarray, mask: np.ndarray) -> None:
    """A blob whose edge is in the model, not the frame, is the hole that something left."""
    now, then = (
        cv2.morphologyEx(green, cv2.MORPH_GRADIENT, _KERNEL)
        for green in (cv2.extractChannel(small, 1), model[1].astype(np.uint8))
    )
    for blob in cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]:
        columns, rows = np.asarray(blob[:, 0], np.intp).T
        if len(blob) > 16 and then[rows, columns].sum() > 1.4 * now[rows, columns].sum():
            for plane in (mask, model[_SUPPORT]):
                cv2.drawContours(plane, [blob], 0, 0, cv2.FILLED)
