"""Undoes sudden changes of the light's strength and colour, before any cue sees them."""

import math

import cv2
import numpy as np

ChannelGains = tuple[float, float, float]  # of blue, green and red

_STRIDE = 3  # thumbnail pixels between those that are compared
_MIN_PIXELS = 16  # that a gain is measured from
_SUDDEN = 0.06  # a step in log brightness between two frames
_USABLE = (4, 250)  # grey levels that are neither black nor clipped
_MAX_GAIN = 32.0


class Lighting:
    """Estimates the gains from the ratios of successive thumbnails.

    Slow changes are left to learning. A change counts where most of the picture agrees on it, so
    something large that comes into view is not taken for one.
    """

    def __init__(self) -> None:
        self.gains: ChannelGains = (1.0, 1.0, 1.0)
        self._before: np.ndarray | None = None
        self._means = [0.0] * 3

    def update(self, thumbnail: np.ndarray) -> ChannelGains:
        """From planes of blue, green and red."""
        means = cv2.reduce(thumbnail.reshape(3, -1), 1, cv2.REDUCE_AVG)[:, 0].tolist()
        if max(means) < _USABLE[0]:  # the light is out, and may come back as it was
            return self.gains
        steps = [math.log((a + 1) / (b + 1)) for a, b in zip(means, self._means, strict=True)]
        before, self._before, self._means = self._before, thumbnail, means
        # A camera's own exposure control may slowly undo the change, and then so do the gains.
        returning = any(s * math.log(g) > 0 for s, g in zip(steps, self.gains, strict=True))
        changed = returning or max(map(abs, steps)) > _SUDDEN
        if changed and before is not None and before.shape == thumbnail.shape:
            self._undo(*(planes.reshape(3, -1)[:, ::_STRIDE] for planes in (before, thumbnail)))
        return self.gains

    def _undo(self, before: np.ndarray, after: np.ndarray) -> None:
        usable = (np.minimum(before, after) > _USABLE[0]) & (np.maximum(before, after) < _USABLE[1])
        low, middle, high = np.transpose(
            [_quartiles(a[u] / b[u]) for a, b, u in zip(after, before, usable, strict=True)]
        )
        logs = np.log(self.gains)
        if (low > _SUDDEN / 2).any() or (high < -_SUDDEN / 2).any():
            logs -= middle
        else:
            logs -= np.clip(middle, np.minimum(logs, 0), np.maximum(logs, 0))
        blue, green, red = np.exp(logs).clip(1 / _MAX_GAIN, _MAX_GAIN).tolist()
        self.gains = blue, green, red


def _quartiles(ratios: np.ndarray) -> np.ndarray:
    """Of their logarithms. Too few say that nothing has changed."""
    if len(ratios) < _MIN_PIXELS:
        return np.zeros(3)
    return np.log(np.sort(ratios)[[len(ratios) * k // 4 for k in (1, 2, 3)]])
