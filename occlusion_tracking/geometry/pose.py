"""A 3-D pose from a target's apparent width."""

import math

import numpy as np

from ..scene import Pose
from .camera import Camera

UNOBSERVED = 1e6  # the variance of an axis that the image says nothing about


def pose_from_width(
    camera: Camera,
    centre: tuple[float, float],
    angle: float,
    width: float,
    width_m: float,
    covariance: np.ndarray,
) -> Pose | None:
    """Takes the target to face the camera. `covariance` is of x, y, log width and angle.

    None where the lens model cannot be inverted.
    """
    reach = np.array([math.cos(angle), math.sin(angle)]) * (width / 2)
    middle, left, right = camera.normalise(np.array([centre, centre - reach, centre + reach]))
    dx, dy = (right - left).tolist()
    if not 1e-9 < math.hypot(dx, dy) < 1e3:
        return None
    z = width_m / math.hypot(dx, dy)
    x, y = (middle * z).tolist()
    roll = math.atan2(dy, dx)

    jacobian = np.zeros((6, 4))
    jacobian[0, 0], jacobian[1, 1], jacobian[5, 3] = z / camera.fx, z / camera.fy, 1
    jacobian[:3, 2] = -x, -y, -z
    spread = jacobian @ covariance @ jacobian.T
    spread[3, 3] = spread[4, 4] = UNOBSERVED
    spread.flags.writeable = False
    return Pose((x, y, z), (0.0, 0.0, math.sin(roll / 2), math.cos(roll / 2)), spread)
