"""Where the camera sits on the end effector, and the twist of the one that moves the other."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation


def to_matrix(pose: Sequence[float]) -> np.ndarray:
    """The 4x4 transform of x, y, z and then a quaternion x, y, z, w, or URDF's roll, pitch, yaw."""
    turn = Rotation.from_quat(pose[3:]) if len(pose) == 7 else Rotation.from_euler("xyz", pose[3:])
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = turn.as_matrix(), pose[:3]
    return matrix


def end_effector_twist(twist: np.ndarray, camera: np.ndarray) -> np.ndarray:
    """The twist at the end effector's origin, in its axes, that gives the camera `twist`.

    `camera` is the optical frame's pose in the end effector's.
    """
    linear, angular = twist @ camera[:3, :3].T
    return np.array([linear + np.cross(camera[:3, 3], angular), angular])


def is_rotation(quaternion: Sequence[float]) -> bool:
    """Whether it has unit length, as nearly as one that was typed to two places."""
    return bool(abs(np.linalg.norm(quaternion) - 1) < 0.02)


class FixedFrames:
    """The frames that /tf_static joins."""

    def __init__(self) -> None:
        self._parents: dict[str, tuple[str, np.ndarray]] = {}

    def add(self, message: Any) -> None:
        """Takes a TFMessage. As in tf2, a transform that is no rigid motion is left out."""
        for link in message.transforms:
            t, q = link.transform.translation, link.transform.rotation
            pose = t.x, t.y, t.z, q.x, q.y, q.z, q.w
            if np.isfinite(pose).all() and is_rotation(pose[3:]):
                parent, child = link.header.frame_id.lstrip("/"), link.child_frame_id.lstrip("/")
                self._parents[child] = parent, to_matrix(pose)

    def pose(self, frame: str, reference: str) -> np.ndarray | None:
        """Of one frame in another. None unless fixed links alone join them."""
        ours, theirs = self._ancestors(frame), self._ancestors(reference)
        common = next((name for name in ours if name in theirs), None)
        return None if common is None else np.linalg.solve(theirs[common], ours[common])

    def _ancestors(self, frame: str) -> dict[str, np.ndarray]:
        """A frame's pose in itself and in each frame above it, nearest first."""
        poses, frame, pose = {}, frame.lstrip("/"), np.eye(4)
        while frame not in poses:  # until the root, or around a loop
            poses[frame] = pose
            frame, link = self._parents.get(frame, (frame, np.eye(4)))
            pose = link @ pose
        return poses
