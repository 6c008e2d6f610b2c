"""How far the whole picture moves between frames, at a cost that ignores its size."""

import math

import numpy as np

from .. import _native

_COLUMNS = 64
_STILL = 0.1  # cells: moving things bias the estimate by about this much


class CameraMotion:
    def __init__(self) -> None:
        self._before: np.ndarray | None = None

    def shift(self, frame: np.ndarray) -> tuple[float, float]:
        """Pixels since the frame of the last call."""
        height, width = frame.shape[:2]
        rows = min(max(round(_COLUMNS * height / width), 16), 96)
        after = _native.resample(frame, (0, 0, width, height), _COLUMNS, rows, 1, 3)[0]
        before, self._before = self._before, after
        if before is None:
            return 0.0, 0.0
        x, y = _native.dominant_shift(before, after)
        if math.hypot(x, y) < _STILL:
            return 0.0, 0.0
        return x * width / _COLUMNS, y * height / rows
