"""Where the second camera of a stereo pair lies in the frame that its images name.

By CameraInfo's definition, both cameras name the first one's frame, and p holds the baseline. Many
drivers fill in the baseline and still give each camera its own frame, so the names must decide.
"""

import math
import re
from typing import NamedTuple

import cv2
import numpy as np

from .camera_fields import CameraFields, Images
from .plausibility import Finding

MAX_BASELINE_M = 5.0  # a longer one is in the units of a calibration board
_SIDES = {"left": "left", "infra1": "left", "right": "right", "infra2": "right"}
_SIDE = re.compile(r"(?<![a-zA-Z])(?i:left|right|infra[12])|Left|Right")


class Mounting(NamedTuple):
    offset: tuple[float, ...] = (0.0, 0.0, 0.0)
    rotation: tuple[float, ...] = (0.0, 0.0, 0.0)
    findings: tuple[Finding, ...] = ()


def mounting(fields: CameraFields, images: Images) -> Mounting:
    """The camera's offset and rotation vector in the images' frame, and any doubt of them."""
    p = fields.p
    if not fields.has_projection or not (p[3] or p[7]):
        return Mounting()
    offset = -p[3] / p[0] + 0.0, -p[7] / p[5] + 0.0, 0.0
    shared, sure = _names_first_camera(fields, images)
    named = f"p has a stereo baseline of {math.hypot(*offset):.3g} m"
    frame = f"'{name}'" if (name := images.frame_id or fields.frame_id) else "the poses' frame"
    if not shared:
        text = (
            f"{named}, but {frame} is taken to be this camera's own; if it is the left "
            "camera's, put 'left' in the frame_id, and if there is one camera, zero p[3] and p[7]"
        )
        return Mounting(findings=() if sure else (Finding(text),))
    if not math.hypot(*offset) <= MAX_BASELINE_M:
        text = f"{named}; give p[3] and p[7] for a baseline in metres"
        return Mounting(findings=(Finding(text, True),))
    text = (
        f"{named}, so {frame} is taken to be the left camera's; if it is this camera's own, "
        "end the frame_id in '_right', or zero p[3] and p[7]"
    )
    rotation = (0.0, 0.0, 0.0) if images.rectified else _rotation_vector(fields.r)
    return Mounting(offset, rotation, () if sure else (Finding(text),))


def _names_first_camera(fields: CameraFields, images: Images) -> tuple[bool, bool]:
    """Whether the images' frame is the other camera's, and whether the names show it."""
    frame, stated = (images.frame_id or fields.frame_id).strip("/"), fields.frame_id.strip("/")
    side, topic_side = _side(frame), _side(images.topic)
    if side == "right" or side == topic_side == "left":  # DepthAI's left camera has the baseline
        return False, True
    if side == "left":
        return True, images.rectified or topic_side == "right"
    if stated not in ("", frame) and _side(stated) != "right":  # as RealSense does
        return False, True
    if topic_side:
        return topic_side == "right", False
    # Raw images go by k, which has no baseline; Gazebo's examples give one to single cameras.
    return images.rectified or not fields.d, False


def _side(name: str) -> str:
    """The last side in a name, since an earlier one may be an arm's."""
    words = _SIDE.findall(name)
    return _SIDES[words[-1].lower()] if words else ""


def _rotation_vector(r: tuple[float, ...]) -> tuple[float, ...]:
    matrix = np.reshape(r, (3, 3)) if len(r) == 9 else np.eye(3)
    if not np.allclose(matrix @ matrix.T, np.eye(3), atol=1e-2):  # left zeroed
        matrix = np.eye(3)
    return tuple(cv2.Rodrigues(matrix)[0].ravel().tolist())
