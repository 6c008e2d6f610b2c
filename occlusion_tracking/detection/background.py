"""Foreground masks from a still camera, without shadows or ghosts.

`cpp_ext/background.cpp` models each pixel by itself. What takes its neighbours is decided here.
"""

import math
from collections.abc import Iterable

import cv2
import numpy as np

from .. import _native
from ..scene import Box
from .ghosts import find_ghosts

MAX_PIXELS = 140_000  # larger frames are reduced first
# A model this young starts afresh once the light is this far from its own, in log brightness: it
# was learnt from the dark or clipped frames of a camera that is starting.
_YOUNG_S, _EXPOSURE_STEP = 2.0, 0.4
_GHOST_INTERVAL_S = 0.16
_GAIN_SAMPLES = np.s_[::12, ::12]
_MEAN, _SUPPORT = slice(0, 3), 4  # planes of the model; no support makes a pixel start afresh
_GATE = 64  # the surprise beyond which a pixel does not fit
_SQUARE = np.ones((3, 3), np.uint8)
_SHADOW_PATCH, _SHADOW_WITH_RIM = np.ones((5, 5), np.uint8), np.ones((7, 7), np.uint8)
# A shadow that leaves less of the light than this, of 255, must also be wide: it lies on the floor,
# and a leg does not. Fainter ones may be upright, as reflections are.
_DEEP_SHADOW, _SHADOW_ROW = 210, np.ones((1, 7), np.uint8)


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
    """Learns the scene from reduced frames, and tells what differs from it.

    It starts afresh when more than `max_share` of the picture differs.
    """

    def __init__(self, max_share: float = 0.5) -> None:
        self._max_share = max_share
        self._mask: np.ndarray = np.zeros((0, 0), np.uint8)
        self.forget()

    def forget(self) -> None:
        self._model: np.ndarray = np.zeros((0, 0, 0), np.float32)
        self.age_s = self._since_ghosts_s = 0.0

    def subtract(self, small: np.ndarray, dt: float, held: Iterable[Box] = ()) -> np.ndarray | None:
        """1 where a reduced frame is foreground. Nothing is learnt in the `held` boxes.

        None at first, and when most of the picture has changed, which starts a new model.
        """
        if self._model.shape[1:] != small.shape[:2]:
            self._start(small, dt)
            return None
        gain = self._gain(small)
        surprise, least_light, most_light, steady = _native.subtract_background(
            self._model, small, _painted(held, small.shape[:2]), dt, gain
        )
        mask = _pooled(surprise & _unshadowed(least_light, most_light))
        if self._is_another_scene(mask, gain):
            self.forget()
            return None
        self.age_s += dt
        self._drop_ghosts(small, mask, steady, gain, dt)
        self._mask = mask
        return mask

    def _start(self, small: np.ndarray, dt: float) -> None:
        self.forget()
        self._model = np.zeros((_native.BACKGROUND_PLANES, *small.shape[:2]), np.float32)
        self._mask = np.zeros(small.shape[:2], np.uint8)
        _native.subtract_background(self._model, small, self._mask, dt, (1, 1, 1))

    def _gain(self, small: np.ndarray) -> list[float]:
        """Each channel's brightness over the model's, where the background last showed."""
        seen = small[_GAIN_SAMPLES].transpose(2, 0, 1) + np.float32(1)
        ratios = seen / (self._model[(_MEAN, *_GAIN_SAMPLES)] + 1)
        clear = self._mask[_GAIN_SAMPLES].ravel() == 0
        ratios = ratios.reshape(3, -1).compress(clear | ~clear.any(), axis=1)
        middle = ratios.shape[1] // 2
        return np.partition(ratios, middle)[:, middle].tolist()

    def _is_another_scene(self, mask: np.ndarray, gain: list[float]) -> bool:
        is_settling = self.age_s < _YOUNG_S and abs(math.log(gain[1])) > _EXPOSURE_STEP
        return is_settling or cv2.countNonZero(mask) > self._max_share * mask.size

    def _drop_ghosts(
        self, small: np.ndarray, mask: np.ndarray, steady: np.ndarray, gain: list[float], dt: float
    ) -> None:
        self._since_ghosts_s += dt
        if self._since_ghosts_s < _GHOST_INTERVAL_S:
            return
        self._since_ghosts_s = 0.0
        for window, ghost in find_ghosts(mask, steady, small[..., 1], self._model[1], gain[1]):
            mask[window][ghost] = 0
            self._model[_SUPPORT][window][ghost & (steady[window] > 0)] = 0


def _painted(boxes: Iterable[Box], shape: tuple[int, ...]) -> np.ndarray:
    image = np.zeros(shape, np.uint8)
    for x, y, w, h in boxes:
        left, top, right, bottom = (max(int(v), 0) for v in (x, y, x + w + 2, y + h + 2))
        image[top:bottom, left:right] = 1
    return image


def _unshadowed(least_light: np.ndarray, most_light: np.ndarray) -> np.ndarray:
    """0 in shadows, else 255. One share of the light explains a whole patch of a shadow.

    Dark clothes may pass for a shadow pixel by pixel, but they hide the floor's texture.
    """
    light = cv2.erode(most_light, _SHADOW_PATCH)
    even = (cv2.dilate(least_light, _SHADOW_PATCH) <= light).view(np.uint8)
    faint = even & (light > _DEEP_SHADOW).view(np.uint8)
    core = cv2.bitwise_or(faint, cv2.morphologyEx(even, cv2.MORPH_OPEN, _SHADOW_ROW))
    shadow = cv2.dilate(core, _SHADOW_WITH_RIM) & (most_light > 0).view(np.uint8)
    return shadow - np.uint8(1)


def _pooled(surprise: np.ndarray) -> np.ndarray:
    """Neighbours vote, so that a faint patch counts and a lone pixel does not."""
    mask = (cv2.blur(surprise, _SQUARE.shape) > _GATE).view(np.uint8)
    return cv2.morphologyEx(mask, cv2.MORPH_CLOSE, _SQUARE)
