"""A rectangle that moves, stretches and turns with a target."""

import math
from typing import NamedTuple

import numpy as np

from ..scene import Box

_SLIGHT = 0.45  # radians


class Placing(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    angle: float = 0.0

    @classmethod
    def of(cls, box: Box) -> "Placing":
        x, y, w, h = box
        return cls(x + w / 2 - 0.5, y + h / 2 - 0.5, w, h)

    @property
    def size(self) -> float:
        return math.sqrt(self.width * self.height)

    @property
    def box(self) -> Box:
        """Around the ellipse inside it, for few targets fill their corners.

        A slight lean is left out: it is likelier a limb's swing than a turn of the whole.
        """
        x, y, width, height, angle = self
        angle = math.remainder(angle, math.pi)
        angle *= min((angle / _SLIGHT) ** 2, 1)
        c, s = math.cos(angle), math.sin(angle)
        w, h = math.hypot(width * c, height * s), math.hypot(width * s, height * c)
        return x + 0.5 - w / 2, y + 0.5 - h / 2, w, h

    def at(self, x: float, y: float) -> "Placing":
        return Placing(x, y, *self[2:])

    def shifted(self, across: float, down: float) -> "Placing":
        """Along its own axes, in widths and heights."""
        x, y, width, height, angle = self
        c, s, u, v = math.cos(angle), math.sin(angle), across * width, down * height
        return Placing(x + c * u - s * v, y + s * u + c * v, width, height, angle)

    def changed(self, widening: float, heightening: float, turning: float = 0.0) -> "Placing":
        """By these steps in log width, log height and angle."""
        x, y, width, height, angle = self
        return Placing(
            x, y, width * math.exp(widening), height * math.exp(heightening), angle + turning
        )

    def to_image(self, points: np.ndarray) -> np.ndarray:
        """From its own axes, on which it spans -0.5 to 0.5."""
        x, y, width, height, angle = self
        c, s = math.cos(angle), math.sin(angle)
        return points @ np.array([[c * width, s * width], [-s * height, c * height]]) + (x, y)

    def from_image(self, points: np.ndarray) -> np.ndarray:
        x, y, width, height, angle = self
        c, s = math.cos(angle), math.sin(angle)
        return (points - (x, y)) @ np.array([[c / width, -s / height], [s / width, c / height]])
