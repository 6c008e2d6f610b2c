"""Publishes any input as camera topics."""

import array
import time
from dataclasses import dataclass, replace

import numpy as np
from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Header

from ..errors import InputError
from ..geometry.camera import Camera, checked_camera
from ..geometry.camera_fields import CameraFields, Images
from ..io.calibration import TopicSource, describe, load_camera
from ..io.sources import open_source
from ..io.stream import BagChoice, Shot, Source
from ..schema import Section, setting
from . import images, messages
from .parameters import configure
from .running import ConfiguredNode

GRACE_S = 0.5  # for subscribers to finish connecting, and to finish their work at the end


@dataclass(frozen=True)
class PlayerConfig(Section):
    input: str = setting("", "A video, a folder of images, a bag, a camera or sim:demo.")
    topic: str = setting("", "A bag's image topic or a folder's series, if it has several.")
    depth_topic: str = setting("", "Its aligned depth, or none. By default it goes by frame id.")
    image_geometry: str = setting(
        "auto", "How to read the calibration.", choices=("auto", "raw", "rectified")
    )
    fps: float = setting(0.0, "The input's frame rate; 0 takes its own.", (0, 1e4))
    rate: float = setting(1.0, "Playback speed. It does not change the stamps.", (1e-3, 1e3))
    loop: bool = setting(False, "Start again at the end. Time goes back, as in a looping bag.")
    frame_id: str = setting("", "The images' frame. By default a bag's, or camera_optical_frame.")
    camera_info_file: str = setting("", "A calibration file to publish as camera_info.")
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
        self._source = self._open()
        self._calibrate()
        reliability = (
            ReliabilityPolicy.RELIABLE if config.reliable else ReliabilityPolicy.BEST_EFFORT
        )
        stream = QoSProfile(depth=30, reliability=reliability)
        self._images = self.create_publisher(Image, "image", stream)
        if self._source.has_depth:
            self._depths = self.create_publisher(Image, "depth", stream)
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._infos = self.create_publisher(CameraInfo, "camera_info", latched)
        # Ahead of the first image, so that it already has a pose.
        self._publish_info(self._camera, Header(frame_id=self._frame_id))
        self._ticks = None
        if self.get_parameter("use_sim_time").value:
            self._ticks = self.create_publisher(Clock, "/clock", 10)
        self._start: float | None = None  # when the input's time zero is played
        self._epoch_ns = 0  # the stamp of the input's time zero
        self._next: Shot | None = None
        self.get_logger().info(f"playing {config.input} on {self._images.topic_name}")
        if config.wait_for_subscribers:
            self.get_logger().info(f"waiting for {config.wait_for_subscribers} subscriber(s)")
        self.every(0.002, self._play)

    def _open(self) -> Source:
        config = self._config
        choice = BagChoice(config.topic, config.depth_topic, config.image_geometry)
        return open_source(config.input, config.fps or None, choice, self._warn)

    def _calibrate(self) -> None:
        config, source = self._config, self._source
        self._frame_id, self._camera = config.frame_id or source.frame_id, source.camera
        self._projection = None
        if file := config.camera_info_file:
            seen = describe(source, config.image_geometry)
            seen = replace(seen, frame_id=config.frame_id or seen.frame_id)
            # The tracker says when the size is wrong.
            self._camera, fields = load_camera(file, seen, self._warn, any_size=True)
            self._frame_id = seen.frame_id or fields.frame_id or source.frame_id
            self._projection = _projection(fields, seen)
        elif isinstance(source, TopicSource) and source.info:
            self._projection = _projection(source.info, describe(source, config.image_geometry))

    def _publish_info(self, camera: Camera | None, header: Header) -> None:
        if camera:
            info = messages.to_camera_info(camera, header)
            if self._projection is not None and camera == self._camera:
                info.p = self._projection  # so that the tracker's image_geometry applies too
            self._infos.publish(info)

    def _warn(self, message: str) -> None:
        self.get_logger().warning(message)

    def _play(self) -> None:
        now = time.monotonic()
        if self._start is None:
            if self._images.get_subscription_count() >= self._config.wait_for_subscribers:
                self.get_logger().info("started")
                self._start = now + GRACE_S
                self._epoch_ns = time.time_ns() + int(GRACE_S * 1e9)
        elif self._next is None:
            if now >= self._start:
                self._fetch()
        elif self._source.live or now >= self._start + self._next.stamp / self._config.rate:
            self._publish(self._next)
            self._fetch()

    def _fetch(self) -> None:
        self._next = next(self._source.shots, None)
        if self._next is None and self._config.loop:
            self._source = self._open()
            self._start = time.monotonic() + 1 / self._source.fps / self._config.rate
        elif self._next is None:
            for publisher in filter(None, (self._images, self._ticks)):
                publisher.wait_for_all_acked(Duration(seconds=5))
            time.sleep(GRACE_S)
            self.finished = True

    def _publish(self, shot: Shot) -> None:
        nanoseconds = (
            time.time_ns() if self._source.live else self._epoch_ns + round(shot.stamp * 1e9)
        )
        header = Header(stamp=messages.to_time(nanoseconds), frame_id=self._frame_id)
        if self._ticks:
            self._ticks.publish(Clock(clock=header.stamp))
        self._publish_info(self._camera if self._config.camera_info_file else shot.camera, header)
        if shot.depth is not None:
            self._depths.publish(_depth_message(shot.depth, header))
        self._images.publish(images.to_message(shot.image, header))


def _projection(fields: CameraFields, seen: Images) -> np.ndarray:
    """The p of the rectified images, or zeros if it is unusable."""
    try:
        camera = checked_camera(fields, replace(seen, size=None, rectified=True), lambda _: None)
    except InputError:
        return np.zeros(12)
    return messages.to_projection(camera)


def _depth_message(metres: np.ndarray, header: Header) -> Image:
    height, width = metres.shape
    message = Image(header=header, height=height, width=width, step=4 * width, encoding="32FC1")
    message.data = array.array("B", np.where(metres > 0, metres, np.nan).astype("<f4").tobytes())
    return message
