"""The homography of a flat target, as an oriented box and a tilt."""

import cmath
from typing import NamedTuple

import cv2
import numpy as np

from .oriented_box import OrientedBox


class Tilt(NamedTuple):
    """What a homography adds to an oriented box."""

    shear: float = 0.0
    across: float = 0.0  # perspective: the relative change of range over the width
    down: float = 0.0  # and over the height

    def to_image(self, box: OrientedBox, points: np.ndarray) -> np.ndarray:
        """From the axes of a box that is tilted so."""
        (x, y, width, height, angle), (shear, across, down) = box, self
        turn = cmath.rect(1, angle)
        first, second = turn * complex(1, shear) * width, turn * complex(shear, 1) * height
        homography = [
            [first.real + x * across, second.real + x * down, x],
            [first.imag + y * across, second.imag + y * down, y],
            [across, down, 1],
        ]
        return cv2.perspectiveTransform(points[None], np.array(homography))[0]
