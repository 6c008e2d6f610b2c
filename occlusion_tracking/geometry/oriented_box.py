"""A rectangle that moves, stretches and turns with a target."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..scene import Box

_ROUNDNESS = 1.5  # 1 would give the box around its corners, and 2 that around its ellipse
_SLIGHT = 0.45  # radians


class Gains(NamedTuple):
    """The share of a correction that is believed, in each respect."""

    position: float = 1.0
    size: float = 1.0
    aspect: float = 1.0
    angle: float = 1.0


class OrientedBox(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    angle: float = 0.0

    @classmethod
    def of(cls, box: Box) -> "OrientedBox":
        x, y, w, h = box
        return cls(x + w / 2 - 0.5, y + h / 2 - 0.5, w, h)

    @property
    def size(self) -> float:
        return math.sqrt(self.width * self.height)

    @property
    def box(self) -> Box:
        """The upright box around it, with its corners rounded, for few targets fill them.

        A slight lean is left out: it is likelier a limb's swing than a turn of the whole.
        """
        x, y, width, height, angle = self
        angle = math.remainder(angle, math.pi)
        angle *= min((angle / _SLIGHT) ** 2, 1)
        c, s = abs(math.cos(angle)), abs(math.sin(angle))
        w = ((width * c) ** _ROUNDNESS + (height * s) ** _ROUNDNESS) ** (1 / _ROUNDNESS)
        h = ((width * s) ** _ROUNDNESS + (height * c) ** _ROUNDNESS) ** (1 / _ROUNDNESS)
        return x + 0.5 - w / 2, y + 0.5 - h / 2, w, h

    def at(self, x: float, y: float) -> "OrientedBox":
        return OrientedBox(x, y, self.width, self.height, self.angle)

    def shifted(self, across: float, down: float) -> "OrientedBox":
        """Along its own axes, in widths and heights."""
        x, y, width, height, angle = self
        c, s, u, v = math.cos(angle), math.sin(angle), across * width, down * height
        return OrientedBox(x + c * u - s * v, y + s * u + c * v, width, height, angle)

    def changed(self, widening: float, heightening: float, turning: float = 0.0) -> "OrientedBox":
        """By these steps in log width, log height and angle."""
        x, y, width, height, angle = self
        return OrientedBox(
            x, y, width * math.exp(widening), height * math.exp(heightening), angle + turning
        )

    def distance(self, other: "OrientedBox") -> float:
        return math.hypot(other.x - self.x, other.y - self.y)

    def change_to(self, other: "OrientedBox") -> tuple[float, float, float]:
        """The steps that `changed` would take to the other's size and angle."""
        _, _, width, height, angle = self
        return math.log(other.width / width), math.log(other.height / height), other.angle - angle

    def towards(self, other: "OrientedBox", gains: Gains, weight: float) -> "OrientedBox":
        """Part of the way to the other: `weight` times the gain, in each respect."""
        if not weight:
            return self
        widening, heightening, turning = self.change_to(other)
        size = weight * gains.size * (widening + heightening) / 2
        aspect = weight * gains.aspect * (widening - heightening) / 2
        x, y, share = self.x, self.y, weight * gains.position
        moved = self.at(x + share * (other.x - x), y + share * (other.y - y))
        return moved.changed(size + aspect, size - aspect, weight * gains.angle * turning)

    def extended(self, other: "OrientedBox", shares: Sequence[float]) -> "OrientedBox":
        """Its left, right, top and bottom go these shares of the way out to the other's.

        A side that is outside the other stays. The two must have about the same angle.
        """
        if not any(shares):
            return self
        x, y, width, height, angle = self
        offset = complex(other.x - x, other.y - y) * cmath.rect(1, -angle)
        across, down = (other.width - width) / 2, (other.height - height) / 2
        gaps = across - offset.real, across + offset.real, down - offset.imag, down + offset.imag
        left, right, top, bottom = (s * max(gap, 0) for s, gap in zip(shares, gaps, strict=True))
        centre = self.shifted((right - left) / 2 / width, (bottom - top) / 2 / height)
        return OrientedBox(centre.x, centre.y, width + left + right, height + top + bottom, angle)

    def to_image(self, points: np.ndarray) -> np.ndarray:
        """From its own axes, on which it spans -0.5 to 0.5."""
        x, y, width, height, angle = self
        c, s = math.cos(angle), math.sin(angle)
        return points @ np.array([[c * width, s * width], [-s * height, c * height]]) + (x, y)

    def from_image(self, points: np.ndarray) -> np.ndarray:
        x, y, width, height, angle = self
        c, s = math.cos(angle), math.sin(angle)
        return (points - (x, y)) @ np.array([[c / width, -s / height], [s / width, c / height]])
