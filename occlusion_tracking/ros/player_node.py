"""Publishes any input as camera topics."""

import time
from dataclasses import dataclass

import numpy as np
from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Header

from ..geometry.camera import Camera
from ..io.sources import open_source
from ..schema import Section, setting
from . import images, messages
from .parameters import configure
from .running import ConfiguredNode

GRACE_S = 0.5  # for subscribers to finish connecting, and to finish their work at the end


@dataclass(frozen=True)
class PlayerConfig(Section):
    input: str = setting("", "A video, a folder of images, a camera or sim:demo.")
    fps: float = setting(0.0, "The input's frame rate; 0 takes its own.", (0, 1e4))
    rate: float = setting(1.0, "Playback speed. It does not change the stamps.", (1e-3, 1e3))
    loop: bool = setting(False, "Start again at the end. Time goes back, as in a looping bag.")
    frame_id: str = setting("camera_optical_frame", "The images' frame.")
    camera_info_file: str = setting("", "A ROS calibration file to publish as camera_info.")
    reliable: bool = setting(True, "False publishes best-effort, as many drivers do.")
    wait_for_subscribers: int = setting(
        1, "Image subscribers to wait for before the first frame.", (0, 100)
    )


class PlayerNode(ConfiguredNode):
    """With `use_sim_time` it is the source of /clock."""

    def __init__(self, source: str | None = None) -> None:
        super().__init__("player")
        self._config = config = configure(
            self, PlayerConfig, **({"input": source} if source else {})
        )
        self._source = open_source(config.input, config.fps or None)
        self._camera = self._source.camera
        if config.camera_info_file:
            self._camera = Camera.load(config.camera_info_file)
        reliability = (
            ReliabilityPolicy.RELIABLE if config.reliable else ReliabilityPolicy.BEST_EFFORT
        )
        self._images = self.create_publisher(
            Image, "image", QoSProfile(depth=30, reliability=reliability)
        )
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._infos = self.create_publisher(CameraInfo, "camera_info", latched)
        if self._camera:  # ahead of the first image, so that it already has a pose
            self._infos.publish(
                messages.to_camera_info(self._camera, Header(frame_id=config.frame_id))
            )
        self._ticks = None
        if self.get_parameter("use_sim_time").value:
            self._ticks = self.create_publisher(Clock, "/clock", 10)
        self._start: float | None = None  # when the input's time zero is played
        self._epoch_ns = 0  # the stamp of the input's time zero
        self._next: tuple[np.ndarray, float] | None = None
        self.get_logger().info(f"playing {config.input} on {self._images.topic_name}")
        if config.wait_for_subscribers:
            self.get_logger().info(f"waiting for {config.wait_for_subscribers} subscriber(s)")
        self.every(0.002, self._play)

    def _play(self) -> None:
        now = time.monotonic()
        if self._start is None:
            if self._images.get_subscription_count() >= self._config.wait_for_subscribers:
                self._start = now + GRACE_S
                self._epoch_ns = time.time_ns() + int(GRACE_S * 1e9)
        elif self._next is None:
            if now >= self._start:
                self._fetch()
        elif self._source.live or now >= self._start + self._next[1] / self._config.rate:
            self._publish(*self._next)
            self._fetch()

    def _fetch(self) -> None:
        self._next = next(self._source.frames, None)
        if self._next is None and self._config.loop:
            self._source = open_source(self._config.input, self._config.fps or None)
            self._start = time.monotonic() + 1 / self._source.fps / self._config.rate
        elif self._next is None:
            self._images.wait_for_all_acked(Duration(seconds=5))
            time.sleep(GRACE_S)
            self.finished = True

    def _publish(self, frame: np.ndarray, stamp: float) -> None:
        nanoseconds = time.time_ns() if self._source.live else self._epoch_ns + round(stamp * 1e9)
        header = Header(stamp=messages.to_time(nanoseconds), frame_id=self._config.frame_id)
        if self._ticks:
            self._ticks.publish(Clock(clock=header.stamp))
        if self._camera:
            self._infos.publish(messages.to_camera_info(self._camera, header))
        self._images.publish(images.to_message(frame, header))
