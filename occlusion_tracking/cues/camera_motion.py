"""How far the whole picture moves between frames, at a cost that ignores its size."""

import math

import numpy as np

from .. import _native

_COLUMNS = 64
_STILL = 0.1  # cells: moving things bias the estimate by about this much


def thumbnail(frame: np.ndarray, channels: int) -> np.ndarray:
    """Floats, as (channels, rows, columns)."""
    height, width = frame.shape[:2]
    rows = min(max(round(_COLUMNS * height / width), _COLUMNS // 4), _COLUMNS * 3 // 2)
    return _native.resample(frame, (0, 0, width, height), _COLUMNS, rows, channels, 3)


class CameraMotion:
    def __init__(self) -> None:
        self._before: np.ndarray | None = None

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
