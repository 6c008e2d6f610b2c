"""Everything that the tracker node publishes. Nothing is built for a topic nobody listens to."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import PolygonStamped, PoseStamped, PoseWithCovarianceStamped, Vector3Stamped
from sensor_msgs.msg import Image, JointState, PointCloud2
from std_msgs.msg import Header, Int32, Int32MultiArray
from visualization_msgs.msg import MarkerArray

from ..geometry.camera import Camera
from ..io.names import check_name
from ..scene import Scene, Track
from ..viz.overlay import annotate
from . import images, messages, objects, table
from .markers import to_markers
from .running import LATCHED, ConfiguredNode

try:
    from tf2_msgs.msg import TFMessage
except ImportError:  # it has no wheel
    TFMessage = None


class _Topics(NamedTuple):
    pose: Any
    pose_with_covariance: Any
    velocity: Any
    contour: Any
    id: Any


_KINDS = _Topics(PoseStamped, PoseWithCovarianceStamped, Vector3Stamped, PolygonStamped, Int32)


class Outputs:
    def __init__(self, node: ConfiguredNode, depth: int) -> None:
        self._node, self._depth = node, max(depth, 10)
        self._tracks = node.offer(PointCloud2, "~/tracks", self._depth)
        self._order = node.offer(Int32MultiArray, "~/depth_order", self._depth)
        self._joints = node.offer(JointState, "~/joint_states", self._depth)
        self._markers = node.offer(MarkerArray, "~/markers", self._depth)
        self._debug = node.offer(Image, "~/debug_image", min(self._depth, 30))
        kind = objects.Detection2DArray
        self._objects = kind and node.offer(kind, "~/objects", self._depth)
        self._tf = TFMessage and node.offer(TFMessage, "/tf", max(self._depth, 100))
        self._prefix = f"{node.get_namespace()}/".lstrip("/")  # keeps cameras' frames apart
        self._targets: dict[tuple[int, str], _Topics] = {}

    def offer(self, targets: Mapping[int, str]) -> None:
        """Keeps topics for just these targets, by id."""
        for key in set(self._targets).difference(targets.items()):
            for publisher in self._targets.pop(key):
                self._node.destroy_publisher(publisher)
        for number, name in targets.items():
            if (number, name) not in self._targets:
                check_name(name)
                self._targets[number, name] = topics = _Topics._make(
                    self._node.offer(
                        kind, f"~/targets/{name}/{topic}", LATCHED if topic == "id" else self._depth
                    )
                    for topic, kind in _KINDS._asdict().items()
                )
                topics.id.publish(Int32(data=number))

    def publish(
        self, scene: Scene, frame: np.ndarray, camera: Camera | None, header: Header
    ) -> None:
        """What controllers wait for goes first."""
        own = [
            (track, topics)
            for track in scene
            if track.state.measured and (topics := self._targets.get((track.id, track.name)))
        ]
        for track, topics in own:
            if pose := track.pose:
                _send(topics.pose, messages.to_pose, pose, header)
                _send(topics.pose_with_covariance, messages.to_pose_with_covariance, pose, header)
                if pose.velocity:
                    _send(topics.velocity, messages.to_vector, pose.velocity, header)
        _send(self._tracks, table.encode, scene, camera, header)
        if header.frame_id and (posed := [track for track, _ in own if track.pose]):
            _send(self._tf, self._to_tf, posed, header)
        if hinges := [t for t in scene if t.hinge_angle is not None and t.state.measured]:
            _send(self._joints, messages.to_joint_state, hinges, header)
        _send(self._order, lambda: Int32MultiArray(data=list(scene.depth_order)))
        _send(self._objects, objects.to_objects, scene, header)
        for track, topics in own:
            _send(topics.contour, messages.to_polygon, track.contour, header)
        _send(self._markers, to_markers, scene, camera, header)
        _send(self._debug, lambda: images.to_message(annotate(frame, scene), header))

    def _to_tf(self, tracks: list[Track], header: Header) -> Any:
        return TFMessage(
            transforms=[
                messages.to_transform(track.pose, self._prefix + track.name, header)
                for track in tracks
                if track.pose
            ]
        )


def _send(publisher: Any, build: Callable[..., Any], *arguments: Any) -> None:
    if publisher and publisher.get_subscription_count():
        publisher.publish(build(*arguments))
