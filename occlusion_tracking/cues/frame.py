"""A frame, with what has happened to the whole picture since the one before."""

from typing import NamedTuple

import numpy as np

from ..config import AutoConfig
from .camera_motion import CameraMotion, thumbnail
from .lighting import ChannelGains, Lighting


class Frame(NamedTuple):
    image: np.ndarray
    dt: float = 0.0  # seconds since the last frame
    shift: tuple[float, float] = (0.0, 0.0)  # of the whole picture since then, in pixels
    gains: ChannelGains = (1.0, 1.0, 1.0)  # undo every sudden change of light so far


class FrameAnalysis:
    """Measures camera motion and lighting on a thumbnail, once for all targets."""

    def __init__(self, config: AutoConfig) -> None:
        self._config = config
        self._camera, self._lighting = CameraMotion(), Lighting()

    def interrupt(self) -> None:
        """No shift leads from the last frame to the next."""
        self._camera = CameraMotion()

    def update(self, image: np.ndarray, dt: float) -> Frame:
        small = thumbnail(image, 3)
        gains = self._lighting.update(small) if self._config.lighting else self._lighting.gains
        if not self._config.camera_motion:
            return Frame(image, dt, gains=gains)
        grey = np.array([gain / 3 for gain in gains], np.float32).dot(small.reshape(3, -1))
        return Frame(image, dt, self._camera.shift(image, grey.reshape(small.shape[1:])), gains)
