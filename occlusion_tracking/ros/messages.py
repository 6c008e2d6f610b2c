"""Tracks, poses and calibrations as stock messages, and back."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import (
    Point32,
    PolygonStamped,
    PoseStamped,
    PoseWithCovarianceStamped,
    TransformStamped,
    Vector3Stamped,
)
from sensor_msgs.msg import CameraInfo, JointState
from std_msgs.msg import Header

from ..errors import InputError
from ..geometry.camera import Camera
from ..geometry.pose import rotation
from ..scene import Pose, Track


def seconds(stamp: Time) -> float:
    return stamp.sec + stamp.nanosec * 1e-9


def to_time(nanoseconds: int) -> Time:
    return Time(sec=nanoseconds // 10**9, nanosec=nanoseconds % 10**9)


def to_polygon(contour: np.ndarray, header: Header) -> PolygonStamped:
    message = PolygonStamped(header=header)
    message.polygon.points = [Point32(x=x, y=y) for x, y in contour.tolist()]
    return message


def to_mark(corners: Sequence[Any]) -> dict[str, Any]:
    """Arguments of Tracker.add_target. Two points are a box's corners: (x, y), (x + w, y + h)."""
    points = [(point.x, point.y) for point in corners]
    if len(points) < 2:
        raise InputError(f"a target takes two corners or an outline, not {len(points)} points")
    if len(points) > 2:
        return {"outline": points}
    (x0, y0), (x1, y1) = points
    return {"box": (min(x0, x1), min(y0, y1), abs(x1 - x0), abs(y1 - y0))}


def to_pose(pose: Pose, header: Header) -> PoseStamped:
    message = PoseStamped(header=header)
    p, q = message.pose.position, message.pose.orientation
    (p.x, p.y, p.z), (q.x, q.y, q.z, q.w) = pose.position, pose.orientation
    return message


def to_pose_with_covariance(pose: Pose, header: Header) -> PoseWithCovarianceStamped:
    message = PoseWithCovarianceStamped(header=header)
    message.pose.pose = to_pose(pose, header).pose
    message.pose.covariance = pose.covariance.flatten()
    return message


def to_transform(pose: Pose, child: str, header: Header) -> TransformStamped:
    message = TransformStamped(header=header, child_frame_id=child)
    p, q = message.transform.translation, message.transform.rotation
    (p.x, p.y, p.z), (q.x, q.y, q.z, q.w) = pose.position, pose.orientation
    return message


def to_vector(vector: Sequence[float], header: Header) -> Vector3Stamped:
    message = Vector3Stamped(header=header)
    message.vector.x, message.vector.y, message.vector.z = vector
    return message


def to_joint_state(hinged: list[Track], header: Header) -> JointState:
    tracks = sorted(hinged, key=lambda track: track.id)
    return JointState(
        header=header, name=[t.name for t in tracks], position=[t.hinge_angle for t in tracks]
    )


def to_camera(info: CameraInfo, rectified: bool = False) -> Camera:
    return Camera.from_info(info, rectified)


def to_camera_info(camera: Camera, header: Header) -> CameraInfo:
    info = CameraInfo(header=header, width=camera.width, height=camera.height)
    # Without coefficients, a reader knows that p and its baseline describe these very images.
    none = [] if any(camera.offset) else [0.0] * 5
    info.distortion_model, info.d = camera.model, list(camera.distortion) or none
    info.k, info.r = camera.matrix.ravel(), rotation(np.array(camera.rotation)).ravel()
    info.p = to_projection(camera)
    return info


def to_projection(camera: Camera) -> np.ndarray:
    """CameraInfo's p."""
    return np.column_stack([camera.matrix, 0.0 - camera.matrix @ camera.offset]).ravel()
