"""Everything that the tracker node publishes. Nothing is built for a topic nobody listens to."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from geometry_msgs.msg import PolygonStamped, PoseStamped, PoseWithCovarianceStamped
from rclpy.node import Node
from sensor_msgs.msg import Image, JointState, PointCloud2
from std_msgs.msg import Header, Int32MultiArray

from ..errors import InputError
from ..geometry.camera import Camera
from ..scene import Scene
from ..viz.overlay import annotate
from . import images, messages, table

_TARGET_TOPICS = {
    "contour": PolygonStamped,
    "pose": PoseStamped,
    "pose_with_covariance": PoseWithCovarianceStamped,
}


def check_name(name: str) -> None:
    if not re.fullmatch(r"[A-Za-z_]\w{0,63}", name, re.ASCII):
        better = re.sub(r"^(?=\d)", "target_", re.sub(r"\W+", "_", name, flags=re.ASCII))[:64]
        raise InputError(f"target name '{name}' cannot be part of a ROS topic; try '{better}'")


class Outputs:
    def __init__(self, node: Node, depth: int) -> None:
        self._node, self._depth = node, max(depth, 10)
        self._tracks = node.create_publisher(PointCloud2, "~/tracks", self._depth)
        self._order = node.create_publisher(Int32MultiArray, "~/depth_order", self._depth)
        self._joints = node.create_publisher(JointState, "~/joint_states", self._depth)
        self._debug = node.create_publisher(Image, "~/debug_image", min(self._depth, 30))
        self._targets: dict[str, list[Any]] = {}

    def offer(self, names: Iterable[str]) -> None:
        """Keeps topics for just these targets."""
        names = list(names)
        for name in set(self._targets).difference(names):
            for publisher in self._targets.pop(name):
                self._node.destroy_publisher(publisher)
        for name in names:
            if name not in self._targets:
                check_name(name)
                self._targets[name] = [
                    self._node.create_publisher(kind, f"~/targets/{name}/{topic}", self._depth)
                    for topic, kind in _TARGET_TOPICS.items()
                ]

    def publish(
        self, scene: Scene, frame: np.ndarray, camera: Camera | None, header: Header
    ) -> None:
        for track in scene:
            if track.state.measured and track.name in self._targets:
                contour, pose, with_covariance = self._targets[track.name]
                if track.pose:
                    _send(pose, messages.to_pose, track.pose, header)
                    _send(with_covariance, messages.to_pose_with_covariance, track.pose, header)
                _send(contour, messages.to_polygon, track.contour, header)
        if hinges := [t for t in scene if t.hinge_angle is not None and t.state.measured]:
            _send(self._joints, messages.to_joint_state, hinges, header)
        _send(self._order, lambda: Int32MultiArray(data=list(scene.depth_order)))
        _send(self._tracks, table.encode, scene, camera, header)
        _send(self._debug, lambda: images.to_message(annotate(frame, scene), header))


def _send(publisher: Any, build: Callable[..., Any], *arguments: Any) -> None:
    if publisher.get_subscription_count():
        publisher.publish(build(*arguments))
