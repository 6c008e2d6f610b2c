"""Results as an MCAP file of the tracker node's topics."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from rosbags import rosbag2
from rosbags.typesys import Stores, get_typestore

from ...config import NODE_NAME
from ...geometry.camera import Camera
from ...scene import Pose, Scene
from ...tracker import Tracker
from .. import track_table
from ..names import check_name
from ..output import Output
from ..records import VERSION


class McapOutput(Output):
    """As in the node, only marked targets get topics of their own."""

    def __init__(self, path: str | Path, frame_id: str, tracker: Tracker) -> None:
        for name in tracker.marked.values():
            check_name(name)
        self._tracker, self._store = tracker, get_typestore(Stores.ROS2_JAZZY)
        super().__init__(path)
        self._frame_id, self._time_ns = frame_id, 0
        self._topics: dict[str, Any] = {}
        # rosbags writes a folder. Its one file is moved out while open, and grows in our place.
        self._folder = TemporaryDirectory(prefix=".", dir=self.path.parent)
        bag = Path(self._folder.name, "results")
        self._writer = rosbag2.Writer(bag, version=8, storage_plugin=rosbag2.StoragePlugin.MCAP)
        self._writer.set_custom_data("occlusion_tracking_version", str(VERSION))
        self._writer.open()
        os.replace(bag / "results.mcap", self.partial)

    def write(self, scene: Scene, time_ns: int) -> None:
        marked, camera, self._time_ns = self._tracker.marked, self._tracker.camera, max(time_ns, 0)
        stamp = self._new("builtin_interfaces/Time", *divmod(time_ns, 10**9))
        header = self._new("std_msgs/Header", stamp, self._frame_id)
        for number, name in marked.items() if not self.frames else ():
            self._put(f"targets/{name}/id", "std_msgs/Int32", number)
        self._put_table(scene, camera, header)
        layout = self._new("std_msgs/MultiArrayLayout", [], 0)
        order = np.array(scene.depth_order, np.int32)
        self._put("depth_order", "std_msgs/Int32MultiArray", layout, order)
        seen = sorted((track for track in scene if track.state.measured), key=lambda t: t.id)
        transforms = []
        for track in (track for track in seen if track.id in marked):
            points = [self._new("Point32", x, y, 0.0) for x, y in track.contour.tolist()]
            outline = self._new("Polygon", points)
            self._put(f"targets/{track.name}/contour", "PolygonStamped", header, outline)
            if track.pose:
                transforms.append(self._put_pose(track.name, track.pose, header))
        if transforms:
            self._put("/tf", "tf2_msgs/TFMessage", transforms)
        if hinges := {t.name: t.hinge_angle for t in seen if t.hinge_angle is not None}:
            angles, empty = np.array([*hinges.values()]), np.zeros(0)
            joints = [*hinges], angles, empty, empty
            self._put("joint_states", "sensor_msgs/JointState", header, *joints)
        self.frames += 1

    def _put_table(self, scene: Scene, camera: Camera | None, header: Any) -> None:
        rows = track_table.rows(scene, camera)
        fields = [self._new("sensor_msgs/PointField", *field, 1) for field in track_table.FIELDS]
        layout = 1, len(rows), fields, False, rows.itemsize, rows.nbytes
        self._put("tracks", "sensor_msgs/PointCloud2", header, *layout, rows.view(np.uint8), False)

    def _put_pose(self, name: str, pose: Pose, header: Any) -> Any:
        """Returns it as a transform."""
        turn = self._new("Quaternion", *pose.orientation)
        place = self._new("Pose", self._new("Point", *pose.position), turn)
        uncertain = self._new("PoseWithCovariance", place, pose.covariance.flatten())
        self._put(f"targets/{name}/pose", "PoseStamped", header, place)
        topic = f"targets/{name}/pose_with_covariance"
        self._put(topic, "PoseWithCovarianceStamped", header, uncertain)
        if pose.velocity:
            velocity = self._new("Vector3", *pose.velocity)
            self._put(f"targets/{name}/velocity", "Vector3Stamped", header, velocity)
        transform = self._new("Transform", self._new("Vector3", *pose.position), turn)
        return self._new("TransformStamped", header, name, transform)

    def _new(self, kind: str, *fields: Any) -> Any:
        """A type without a package is one of geometry_msgs."""
        package, _, name = kind.rpartition("/")
        return self._store.types[f"{package or 'geometry_msgs'}/msg/{name}"](*fields)

    def _put(self, topic: str, kind: str, *fields: Any) -> None:
        message = self._new(kind, *fields)
        if topic not in self._topics:
            name = topic if topic.startswith("/") else f"/{NODE_NAME}/{topic}"
            self._topics[topic] = self._writer.add_connection(
                name, message.__msgtype__, typestore=self._store
            )
        data = self._store.serialize_cdr(message, message.__msgtype__)
        self._writer.write(self._topics[topic], self._time_ns, data)

    def _close(self) -> None:
        with self._folder:
            self._writer.close()
