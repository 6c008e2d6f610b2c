"""A flat floor, seen by a calibrated camera."""

import math
from dataclasses import dataclass

import numpy as np

from ..config import GroundConfig
from .camera import Camera


@dataclass(frozen=True, eq=False)
class Ground:
    camera: Camera
    down: np.ndarray  # the floor's unit normal in the optical frame
    height_m: float  # of the camera above it

    @classmethod
    def of(cls, config: GroundConfig, camera: Camera | None) -> "Ground | None":
        if camera is None or config.height_m is None:
            return None
        pitch, roll = math.radians(config.pitch_deg), math.radians(config.roll_deg)
        level = math.cos(pitch)
        down = np.array([level * math.sin(roll), level * math.cos(roll), math.sin(pitch)])
        return cls(camera, down, config.height_m)

    def points(self, pixels: np.ndarray) -> np.ndarray:
        """Where the rays through (n, 2) pixels meet the floor; NaN above the horizon."""
        rays = np.column_stack([self.camera.normalise(pixels), np.ones(len(pixels))])
        descent = rays @ self.down
        return rays * (self.height_m / np.where(descent > 1e-6, descent, np.nan))[:, None]

    def upright_heights(self, feet: np.ndarray, height_m: float) -> np.ndarray:
        """The rows spanned by something this tall that stands at each of (n, 2) pixels."""
        base = self.points(feet)
        top = base - height_m * self.down
        depth = np.where(top[:, 2] > 1e-6, top[:, 2], np.nan)
        return self.camera.fy * (base[:, 1] / base[:, 2] - top[:, 1] / depth)
