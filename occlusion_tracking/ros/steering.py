"""The control law of the servo node: from a row of the tracks table to a twist of the camera.

Its features are those of Tahri and Chaumette's moments: the centre and the area, scaled by range.
Each then answers to one axis, and the target comes to its goal along a straight line.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..scene import State
from ..schema import Numbers, Section, setting
from .mounting import end_effector_twist, is_rotation

MAX_OFFSET_M = 5.0  # a camera farther from its end effector was given in millimetres
_SLOPE = (-5.0, 5.0)


@dataclass(frozen=True)
class ServoConfig(Section):
    target: str = setting("", "The target's name. Without one, `target_id` applies.")
    target_id: int = setting(1, "The target's id.", (1, 2**31 - 1))
    enabled: bool = setting(True, "False commands zero.")
    gain: float = setting(1.5, "The share of the error that is removed in a second.", (0, 50))
    max_linear: float = setting(0.15, "Metres a second.", (0, 10))
    max_angular: float = setting(0.5, "Radians a second.", (0, 10))
    goal_x: float = setting(0.0, "Where the centre should be: (column - cx) / fx.", _SLOPE)
    goal_y: float = setting(0.0, "Likewise: (row - cy) / fy.", _SLOPE)
    goal_range_m: float = setting(0.4, "The target's z at the goal.", (0.01, 1e3))
    goal_area: float = setting(
        0.0, "Its `normalized_area` at the goal, which needs no pose. 0 goes by the pose.", (0, 25)
    )
    centering: str = setting(
        "slide", "Move sideways to center it, or pan and tilt.", choices=("slide", "turn")
    )
    hold_angle: bool = setting(False, "Also roll until its angle is `goal_angle`.")
    goal_angle: float = setting(0.0, "Radians, as in the tracks table.", (-3.1416, 3.1416))
    min_visibility: float = setting(0.6, "With less of it in view, it commands zero.", (0, 1))
    timeout_s: float = setting(0.2, "With no word from the tracker, it commands zero.", (0.01, 10))
    max_age_s: float = setting(
        0.5, "An image stamped longer ago is stale. 0 trusts every stamp.", (0, 1e3)
    )
    rate_hz: float = setting(50.0, "Commands a second, besides one for each image.", (15, 1000))
    end_effector_frame: str = setting(
        "", "The link whose twist is commanded. By default it is the camera's."
    )
    camera_pose: Numbers = setting(
        (),
        "The optical frame in that link: x, y, z, then roll, pitch, yaw or a quaternion "
        "x, y, z, w. By default it comes from `/tf_static`.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        # tf2 refuses a frame with ROS 1's leading slash, and MoveIt knows no such link.
        object.__setattr__(self, "end_effector_frame", self.end_effector_frame.lstrip("/"))
        if not (pose := self.camera_pose):
            return
        if not self.end_effector_frame:
            raise InputError("camera_pose: needs end_effector_frame, the link that it is given in")
        if len(pose) not in (6, 7):
            raise InputError(
                "camera_pose: takes x, y, z, then roll, pitch, yaw or a quaternion x, y, z, w; "
                f"not {len(pose)} numbers"
            )
        if math.hypot(*pose[:3]) > MAX_OFFSET_M:
            raise InputError(f"camera_pose: x, y, z are metres, {MAX_OFFSET_M:g} away at most")
        if len(pose) == 6 and max(map(abs, pose[3:])) > 2 * 3.1416:
            raise InputError("camera_pose: roll, pitch and yaw are radians, not degrees")
        if len(pose) == 7 and not is_rotation(pose[3:]):
            raise InputError("camera_pose: its quaternion must have a length of 1")


FIXED = ("target", "rate_hz", "end_effector_frame", "camera_pose")
LIVE = tuple(name for name, _, _ in ServoConfig().settings() if name not in FIXED)


def steer(row: Any, config: ServoConfig, mount: np.ndarray | None = None) -> tuple[np.ndarray, str]:
    """Linear and angular velocity in the optical frame, or zeros and the reason.

    With `mount`, the camera's pose in an end effector, they are the end effector's, in its frame.
    """
    twist, state = np.zeros((2, 3)), int(row["state"])
    if state > State.PARTIAL:
        return twist, "the target is " + ("hidden" if state == State.HIDDEN else "lost")
    if not row["visibility"] >= config.min_visibility:
        return twist, "too little of the target is in view"
    x, y, area, angle = (
        float(row[name]) for name in ("normalized_x", "normalized_y", "normalized_area", "angle")
    )
    if not (math.isfinite(x + y + area + angle) and area > 0):
        return twist, "the tracker has no usable CameraInfo"
    goal = config.goal_range_m
    z = goal * math.sqrt(config.goal_area / area) if config.goal_area else float(row["z"])
    if not 0 < z < math.inf:
        return twist, "the target has no range; give it a size, or set goal_area"
    here, there = np.array([x, y, 1.0]), np.array([config.goal_x, config.goal_y, 1.0])
    if config.centering == "slide":
        twist[0] = here * z - there * goal
    else:
        twist[0] = here * (z - goal)
        twist[1] = np.cross(there / np.linalg.norm(there), here / np.linalg.norm(here))
    if config.hold_angle:  # about the line of sight, so that the centre stays
        twist[1] += here * math.remainder(angle - config.goal_angle, math.tau)
    twist = _limited(twist * config.gain, config)
    if mount is not None:  # to turn the camera on the spot, the end effector swings around it
        twist = _limited(end_effector_twist(twist, mount), config)
    return twist, ""


def _limited(twist: np.ndarray, config: ServoConfig) -> np.ndarray:
    """Within the speed limits. One factor for all keeps the direction."""
    speeds, limits = np.linalg.norm(twist, axis=1), (config.max_linear, config.max_angular)
    twist[np.equal(limits, 0)] = 0
    shares = [
        limit / speed for limit, speed in zip(limits, speeds, strict=True) if 0 < limit < speed
    ]
    return twist * min(shares, default=1.0)
