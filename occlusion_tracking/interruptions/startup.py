"""Chooses the picture that marks are learnt from, while a camera starts."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from ..scene import Box
from .pictures import Area, looks_like_noise, shows_nothing

SETTLING_S = 2.0  # for which the first picture may be replaced
_STEP = 0.03  # the share by which a frame's pixels must change, to be worth a closer look
_GLANCE = 12  # pixels along each side, that tell whether they have
_REPEATED = 0.2  # the correlation of two frames, from which what looks like noise is a texture
_UNRELATED = 0.5  # below it, two frames in a row do not show the same scene
_LITTLE_DETAIL = 0.04  # at the marks, as a share of their brightness
_BLACK = 16  # grey levels added to that brightness, or the noise of a dark frame would be detail
_RICHER = 3.0  # times the detail, for a scene to take the place of a placeholder


class StartUp:
    """Marks wait through frames that surely show no scene, and start in the first that may.

    Waiting any longer would leave them behind a moving target. Instead, the first picture
    is compared with the frames that follow, while `settling_s` is above 0.
    """

    def __init__(self) -> None:
        self.waited_s = self.settling_s = 0.0
        self._held: np.ndarray | None = None  # the last frame, if it looked like noise
        self._detail = 0.0  # of the chosen picture
        self._glance = np.zeros(0, np.uint8)  # of that, or of the last frame that differed

    def choose(self, frame: np.ndarray, marks: Sequence[Box], dt: float) -> np.ndarray | None:
        """This frame, the one before it, or None while the marks must wait."""
        held, self._held = self._held, None
        self.waited_s += dt
        if shows_nothing(frame, marks):
            return None
        if looks_like_noise(frame, marks):
            if held is None or Area(frame).likeness(Area(held)) < _REPEATED:
                self._held = frame.copy()
                return None
            frame = held
        self._detail, self._glance = _detail(frame, marks), _glance(frame)
        self.waited_s, self.settling_s = 0.0, SETTLING_S
        return frame

    @property
    def was_clear(self) -> bool:
        """Whether the chosen picture had enough detail at the marks to trust their tracks."""
        return self._detail >= _LITTLE_DETAIL

    def is_unsettled(self, frame: np.ndarray) -> bool:
        """A quick test of whether the picture has changed enough for a closer look."""
        now, before = _glance(frame), self._glance
        if now.shape != before.shape:
            return False
        if not self.was_clear:
            change = cv2.norm(now, before, cv2.NORM_L1)
        else:  # only the light matters, and not motion
            change = math.dist(cv2.sumElems(now), cv2.sumElems(before))
        # In glare, few pixels are left that can change.
        total = cv2.norm(before, cv2.NORM_L1)
        if is_large := change > _STEP * min(total, 255 * before.size - total):
            self._glance = now
        return is_large

    def was_placeholder(self, last: np.ndarray, frame: np.ndarray, marks: Sequence[Box]) -> bool:
        """Whether a chosen picture with little in it has just given way to a far richer one."""
        return (
            not self.was_clear
            and Area(frame).likeness(Area(last)) < _UNRELATED
            and _detail(frame, marks) > max(_RICHER * self._detail, _LITTLE_DETAIL)
        )


def _glance(frame: np.ndarray) -> np.ndarray:
    return frame[:: len(frame) // _GLANCE + 1, :: frame.shape[1] // _GLANCE + 1].copy()


def _detail(frame: np.ndarray, marks: Sequence[Box]) -> float:
    if looks_like_noise(frame, marks):
        return 0.0
    areas = (Area.around(frame, mark) for mark in marks)
    return max(area.detail / (float(area.pixels.mean()) + _BLACK) for area in areas)
