"""A flat target's place before the camera.

A change of it is a shift, then a rotation vector about the target's origin, in the optical frame.
"""

from typing import NamedTuple

import cv2
import numpy as np

from ..geometry.pose import rotation

MAX_TURN = 0.3  # radians in one step


class Placement(NamedTuple):
    turn: np.ndarray  # 3x3, from the target's axes to the camera's
    position: np.ndarray

    def moved(self, change: np.ndarray) -> "Placement":
        return Placement(rotation(change[3:]) @ self.turn, self.position + change[:3])


def difference(to: Placement, start: Placement) -> np.ndarray:
    swing = cv2.Rodrigues(to.turn @ start.turn.T)[0].ravel()
    return np.concatenate([to.position - start.position, swing])


def to_rays(points: np.ndarray, placement: Placement) -> np.ndarray:
    """Where (n, 2) points of the target's plane appear on the plane z = 1."""
    seen = points @ placement.turn[:, :2].T + placement.position
    return seen[:, :2] / np.maximum(seen[:, 2:], 1e-9)
