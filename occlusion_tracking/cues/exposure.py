"""Notices when the whole image gets brighter or darker, at a cost that ignores its size."""

import math

import cv2
import numpy as np

Gains = tuple[float, float, float]

_GRID = 16
_STRIDE = 3  # thumbnail pixels between those that are compared
_SUDDEN = 0.06  # a step in log brightness between two frames
_USABLE = (4, 250)  # grey levels that are neither black nor clipped
_MAX_GAIN = 32.0


def glance(frame: np.ndarray) -> np.ndarray:
    """A sparse grid of the frame's brightness."""
    grid = frame[:: max(frame.shape[0] // _GRID, 1), :: max(frame.shape[1] // _GRID, 1)]
    return (grid if grid.ndim == 2 else grid[:, :, 1]).copy()


def change(before: np.ndarray, after: np.ndarray) -> float:
    """The gain between two glances, or 1 unless most of the image agrees that there is one."""
    usable = (np.minimum(before, after) > 10) & (np.maximum(before, after) < 250)
    ratios = np.sort(after[usable] / before[usable])
    if len(ratios) < before.size / 4:
        return 1.0
    low, middle, high = (float(ratios[len(ratios) * k // 4]) for k in (1, 2, 3))
    return middle if low > 1.03 or high < 0.97 else 1.0


def is_blank(frame: np.ndarray) -> bool:
    """Whether the frame is all but black, as before a camera has found its exposure."""
    return glance(frame).max() < 24 and frame[::4, ::4].max() < 24


class Lighting:
    """Gains for blue, green and red that undo sudden changes of the whole picture's light.

    Slow changes are left to learning. A change counts where most of the picture agrees on it, so
    something large that comes into view is not taken for one.
    """

    def __init__(self) -> None:
        self.gains: Gains = (1.0, 1.0, 1.0)
        self._before: np.ndarray | None = None
        self._means = [0.0] * 3

    def update(self, thumbnail: np.ndarray) -> Gains:
        """From planes of blue, green and red."""
        means = [cv2.mean(plane)[0] for plane in thumbnail]
        if max(means) < _USABLE[0]:  # the light is out, and may come back as it was
            return self.gains
        steps = [math.log((a + 1) / (b + 1)) for a, b in zip(means, self._means, strict=True)]
        before, self._before, self._means = self._before, thumbnail, means
        # A camera's own exposure control may slowly undo the change, and then so do the gains.
        returning = any(s * math.log(g) > 0 for s, g in zip(steps, self.gains, strict=True))
        if before is not None and (returning or max(map(abs, steps)) > _SUDDEN):
            self._undo(*(planes.reshape(3, -1)[:, ::_STRIDE] for planes in (before, thumbnail)))
        return self.gains

    def _undo(self, before: np.ndarray, after: np.ndarray) -> None:
        usable = (np.minimum(before, after) > _USABLE[0]) & (np.maximum(before, after) < _USABLE[1])
        if usable.sum(axis=1).min() < _GRID:
            return
        ratios = (
            np.sort(np.log(a[u] / b[u])) for a, b, u in zip(after, before, usable, strict=True)
        )
        low, middle, high = np.transpose([[r[len(r) * k // 4] for k in (1, 2, 3)] for r in ratios])
        logs = np.log(self.gains)
        if (low > _SUDDEN / 2).any() or (high < -_SUDDEN / 2).any():
            logs -= middle
        else:
            logs -= np.clip(middle, np.minimum(logs, 0), np.maximum(logs, 0))
        blue, green, red = np.exp(logs).clip(1 / _MAX_GAIN, _MAX_GAIN).tolist()
        self.gains = blue, green, red
