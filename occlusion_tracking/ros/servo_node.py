"""Steers a camera after one target. docs/servoing.md is its contract."""

import time
from functools import partial

import numpy as np
from geometry_msgs.msg import TwistStamped
from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Int32

from ..config import NODE_NAME
from ..errors import InputError
from ..io.names import check_name
from ..tuning import retune
from . import messages, table
from .mounting import FixedFrames, to_matrix
from .parameters import accept_changes, configure
from .running import LATCHED, ConfiguredNode
from .steering import LIVE, ServoConfig, steer

QUIET_S = 1.0  # between two lines of the log
_STILL = np.zeros((2, 3))


class ServoNode(ConfiguredNode):
    def __init__(self) -> None:
        super().__init__("occlusion_servo")  # MoveIt's own is called servo_node
        self._config = config = configure(self, ServoConfig, LIVE)
        self._twists = self.offer(TwistStamped, "twist", 1)
        self._latest: tuple[PointCloud2, np.ndarray, float] | None = None
        self._named_id: int | None = None
        self._offered = False  # whether the tracker has a target of that name
        self._logged, self._logged_at = "", 0.0
        source = self.listen(PointCloud2, f"{NODE_NAME}/tracks", self._on_tracks, 1).topic_name
        self._silent = f"nothing comes on {source}"
        if config.target:
            check_name(config.target)
            self._id_topic = f"{source.rpartition('/')[0]}/targets/{config.target}/id"
            self._ids = self.listen(Int32, self._id_topic, self._on_id, LATCHED)
            self.every(0.2, self._check_name)
        self._mount = to_matrix(config.camera_pose) if config.camera_pose else None
        self._frames = (
            self._listen_to_tf() if config.end_effector_frame and not config.camera_pose else None
        )
        accept_changes(self, partial(retune, config, live=LIVE))
        self.every(1 / config.rate_hz, self._command)
        self.get_logger().info(f"commanding on {self._twists.topic_name}")

    def close(self) -> None:
        for _ in range(3):  # a best-effort subscriber may miss one
            self._publish(_STILL)
            time.sleep(0.01)
        self._twists.wait_for_all_acked(Duration(seconds=0.5))

    def _listen_to_tf(self) -> FixedFrames:
        try:
            from tf2_msgs.msg import TFMessage
        except ImportError:  # it has no wheel
            raise InputError(
                "parameter end_effector_frame: needs camera_pose, as tf2_msgs is not installed"
            ) from None
        frames = FixedFrames()
        from_all = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.listen(TFMessage, "/tf_static", frames.add, from_all)
        return frames

    def _on_id(self, message: Int32) -> None:
        self._named_id = message.data

    def _check_name(self) -> None:
        """A tracker that starts again may give the id to another target."""
        was_offered, self._offered = self._offered, bool(self.count_publishers(self._id_topic))
        if was_offered and not self._offered:
            self._named_id = None
            # After a long break in the network, DDS repeats its last message only to newcomers.
            self.destroy_subscription(self._ids)
            self._ids = self.listen(Int32, self._id_topic, self._on_id, LATCHED)

    def _on_tracks(self, message: PointCloud2) -> None:
        self._latest = message, table.decode(message), time.monotonic()
        self._command()

    def _command(self) -> None:
        twist, reason = self._decide()
        self._publish(twist)
        status = f"holding still: {reason}" if reason else "following"
        if status != self._logged and time.monotonic() - self._logged_at > QUIET_S:
            self._logged, self._logged_at = status, time.monotonic()
            self.get_logger().info(status)

    def _decide(self) -> tuple[np.ndarray, str]:
        config = self._config
        if not config.enabled:
            return _STILL, "it is not enabled"
        if not self._latest or time.monotonic() - self._latest[2] > config.timeout_s:
            return _STILL, self._silent
        message, rows, _ = self._latest
        stamp = messages.seconds(message.header.stamp)
        age = self.get_clock().now().nanoseconds * 1e-9 - stamp
        if stamp and 0 < config.max_age_s < abs(age):
            return _STILL, "the images are stale, or the camera's clock differs; see max_age_s"
        number = self._named_id if config.target else config.target_id
        if number is None or not len(rows := rows[rows["id"] == number]):
            return _STILL, f"there is no target {config.target or number}"
        mount, camera, link = self._mount, message.header.frame_id, config.end_effector_frame
        if self._frames and (mount := self._frames.pose(camera, link)) is None:
            return _STILL, f"/tf_static does not join '{camera}' to '{link}'; set camera_pose"
        return steer(rows[0], config, mount)

    def _publish(self, twist: np.ndarray) -> None:
        """Stamped now, since MoveIt Servo drops a command that is 0.1 s old."""
        message = TwistStamped()
        message.header.stamp = self.get_clock().now().to_msg()
        camera = self._latest[0].header.frame_id if self._latest else ""
        message.header.frame_id = self._config.end_effector_frame or camera.lstrip("/")
        v, w = message.twist.linear, message.twist.angular
        (v.x, v.y, v.z), (w.x, w.y, w.z) = twist.tolist()
        self._twists.publish(message)
