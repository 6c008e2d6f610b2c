"""Rotations, and the poses that need no more than a centre and a source of scale."""

import math
from dataclasses import replace

import cv2
import numpy as np

from ..scene import Pose
from .camera import Camera
from .ground import Ground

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


def lens_axes(camera: Camera, centre: tuple[float, float], axes: np.ndarray) -> np.ndarray:
    """Columns of pixels at a point, in normalised coordinates; and that point as a third."""
    middle, *ends = camera.normalise(centre + np.vstack([[0, 0], axes.T, -axes.T]) / 4)
    return np.column_stack([2 * (ends[0] - ends[2]), 2 * (ends[1] - ends[3]), middle])


def unforeshortened(axes: np.ndarray, point: np.ndarray) -> float:
    """The length that a plane's two equal axes would have in the image, were it not tilted.

    All are in normalised coordinates. Across the line of sight to the point, one direction of any
    plane keeps its full length.
    """
    along = point @ axes
    return longest_axis(axes.T @ axes - np.outer(along, along) / (1 + point @ point))


def longest_axis(gram: np.ndarray) -> float:
    """The root of the larger eigenvalue of a symmetric 2x2 matrix."""
    (xx, xy), (_, yy) = gram.tolist()
    return math.sqrt((xx + yy + math.hypot(xx - yy, 2 * xy)) / 2)


def pose_on_ground(ground: Ground, foot: np.ndarray, variance: np.ndarray) -> Pose | None:
    """Where a pixel lies on the floor, given its 2x2 covariance. None above the horizon."""
    point, *beside = ground.points(foot + np.array([[0, 0], [1, 0], [0, 1]]))
    slope = (beside - point).T
    if not np.isfinite(slope).all():
        return None
    spread = UNOBSERVED * np.eye(6)
    # No floor is perfectly flat, and a covariance must be invertible.
    spread[:3, :3] = slope @ variance @ slope.T + (1e-3 * ground.height_m) ** 2 * np.eye(3)
    return make_pose(np.eye(3), point, spread, "ground")


def in_image_frame(pose: Pose, camera: Camera) -> Pose:
    """A pose relative to the camera, moved to the frame in which the camera has its offset."""
    if not (any(camera.offset) or any(camera.rotation)):
        return pose
    turn = rotation(np.array(camera.rotation))
    both = np.kron(np.eye(2), turn)
    position, covariance = turn @ pose.position + camera.offset, both @ pose.covariance @ both.T
    moved = make_pose(turn @ orientation_matrix(pose), position, covariance, pose.source)
    return replace(moved, velocity=pose.velocity and tuple((turn @ pose.velocity).tolist()))


def orientation_matrix(pose: Pose) -> np.ndarray:
    cross = skew(np.array(pose.orientation[:3]))
    return np.eye(3) + 2 * pose.orientation[3] * cross + 2 * cross @ cross


def make_pose(turn: np.ndarray, position: np.ndarray, covariance: np.ndarray, source: str) -> Pose:
    vector = cv2.Rodrigues(turn)[0].ravel()
    angle = float(np.linalg.norm(vector))
    i, j, k = (vector * (math.sin(angle / 2) / angle if angle else 0)).tolist()
    x, y, z = position.tolist()
    covariance = (covariance + covariance.T) / 2
    covariance.flags.writeable = False
    return Pose((x, y, z), (i, j, k, math.cos(angle / 2)), covariance, source=source)


def rotation(vector: np.ndarray) -> np.ndarray:
    """The matrix of a rotation vector."""
    return cv2.Rodrigues(vector)[0]


def skew(vector: np.ndarray) -> np.ndarray:
    """The matrix of the cross product with a vector."""
    x, y, z = vector.tolist()
    return np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])


def tilt_to(normal: np.ndarray) -> np.ndarray:
    """The least rotation that takes the z axis to a unit vector."""
    x, y, z = normal.tolist()
    return rotation(np.array([-y, x, 0]) * math.acos(min(max(z, -1), 1)) / (math.hypot(x, y) or 1))
