"""The tracker node. docs/ros.md is its contract."""

import time

import numpy as np
from geometry_msgs.msg import PolygonStamped
from sensor_msgs.msg import CameraInfo, CompressedImage, Image
from std_msgs.msg import Int32
from std_srvs.srv import Trigger

from ..config import NODE_NAME, Config
from ..errors import InputError
from ..geometry.camera import Camera
from ..scene import Scene
from ..tracker import Tracker, checked_frame
from . import images, messages
from .outputs import Outputs
from .parameters import configure
from .running import ConfiguredNode
from .subscription import MatchedSubscription

SILENCE_S = 4.0
REORDERING_S = 0.05  # a longer step back in time is a new start, as of a looping bag
MAX_REASONS = 20
_IMAGE_TYPES = {"sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage"}


class TrackerNode(ConfiguredNode):
    def __init__(self) -> None:
        super().__init__(NODE_NAME)
        config = configure(self, Config)
        self._tracker = Tracker(config=config)
        self._outputs = Outputs(self, config.queue_size)
        self._outputs.offer(config.targets)
        self._camera: Camera | None = None
        self._no_camera = f"no CameraInfo has come on {self.resolve_topic_name('camera_info')}"
        self._wants_pose = any(target.width_m for target in config.targets.values())
        self._last: tuple[float, tuple[int, ...]] | None = None  # stamp and size
        self._heard = time.monotonic()
        self._frames = self._dropped = 0
        self._drop_reasons: set[str] = set()
        self._warned: dict[str, str] = {}

        MatchedSubscription(self, CameraInfo, "camera_info", self._on_info, 1, latched=True)
        kind, topic = Image, "image"
        if config.image_transport == "compressed":
            kind, topic = CompressedImage, self._compressed_topic()
        self._images = MatchedSubscription(self, kind, topic, self._on_image, config.queue_size)
        self.create_subscription(PolygonStamped, "~/add_target", self._on_add, 10)
        self.create_subscription(Int32, "~/remove_target", self._on_remove, 10)
        self.create_service(Trigger, "~/reset", self._on_reset)
        self.every(1.0, self._check_silence)
        self.get_logger().info(f"tracking {self._roster()} on {self._images.topic}")
        if not config.targets:
            self.get_logger().info(
                f"a parameter file applies if keyed /** or {self.get_fully_qualified_name()}"
            )

    def _compressed_topic(self) -> str:
        """As with image_transport, remapping `image` is enough."""
        name = "image/compressed"
        if self.resolve_topic_name(name) != self.resolve_topic_name(name, only_expand=True):
            return name
        return self.resolve_topic_name("image") + "/compressed"

    def _on_image(self, message: Image | CompressedImage) -> None:
        self._heard = time.monotonic()
        self._warned.pop("silence", None)
        stamp = messages.seconds(message.header.stamp)
        try:
            frame = checked_frame(images.to_frame(message))
            if self._last and 0 < self._last[0] - stamp < REORDERING_S:
                raise InputError("it is older than the frame before it")
        except InputError as error:
            self._dropped += 1
            if str(error) not in self._drop_reasons and len(self._drop_reasons) < MAX_REASONS:
                self._drop_reasons.add(str(error))
                self.get_logger().warning(f"dropped a frame ({self._dropped} so far): {error}")
            return
        self._frames += 1
        self._tracker.camera = camera = self._camera_for(frame)
        scene = self._track(frame, stamp)
        self._outputs.publish(scene, frame, camera, message.header)

    def _track(self, frame: np.ndarray, stamp: float) -> Scene:
        if self._last and stamp < self._last[0]:
            self._restart("time went backwards")
        elif self._last and frame.shape[:2] != self._last[1]:
            self._restart("the image size changed")
        self._last = stamp, frame.shape[:2]
        try:
            return self._tracker.update(frame, stamp)
        except InputError as error:  # new targets that do not fit the frame, now removed
            self.get_logger().error(str(error))
            self._outputs.offer(self._tracker.marked.values())
            return self._tracker.update(frame, stamp)

    def _restart(self, reason: str) -> None:
        self._tracker.reset()
        self._last = None
        self._outputs.offer(self._tracker.marked.values())
        self.get_logger().info(f"{reason}: starting again with {self._roster()}")

    def _on_info(self, info: CameraInfo) -> None:
        try:
            self._camera = messages.to_camera(info)
        except InputError as error:
            self._camera, self._no_camera = None, str(error)

    def _camera_for(self, frame: np.ndarray) -> Camera | None:
        camera, (height, width) = self._camera, frame.shape[:2]
        if camera and (camera.width, camera.height) == (width, height):
            self._warned.pop("pose", None)
            return camera
        reason = self._no_camera
        if camera:
            reason = (
                f"CameraInfo is for {camera.width}x{camera.height} images, not {width}x{height}"
            )
        if self._wants_pose and self._frames > 5:  # CameraInfo may connect a little later
            self._warn_once("pose", f"no poses: {reason}")
        return None

    def _on_add(self, message: PolygonStamped) -> None:
        try:
            number = self._tracker.add_target(**messages.to_mark(message))
        except InputError as error:
            self.get_logger().error(f"add_target: {error}")
            return
        self._outputs.offer(self._tracker.marked.values())
        self.get_logger().info(f"added {self._tracker.targets[number]} (id {number})")

    def _on_remove(self, message: Int32) -> None:
        try:
            self._tracker.remove_target(message.data)
        except InputError as error:
            self.get_logger().error(f"remove_target: {error}; tracking {self._roster()}")
            return
        self._outputs.offer(self._tracker.marked.values())
        self.get_logger().info(f"removed id {message.data}")

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._restart("reset")
        response.success, response.message = True, f"tracking {self._roster()}"
        return response

    def _check_silence(self) -> None:
        if time.monotonic() - self._heard < SILENCE_S:
            return
        senders = [f"{p.node_name} ({p.topic_type})" for p in self._images.publishers]
        others = [
            name
            for name, kinds in self.get_topic_names_and_types()
            if _IMAGE_TYPES.intersection(kinds)
            and name not in (self._images.topic, self.resolve_topic_name("~/debug_image"))
        ]
        self._warn_once(
            "silence",
            f"no images on {self._images.topic}; its publishers: {', '.join(senders) or 'none'}; "
            f"other image topics: {', '.join(others) or 'none'}",
        )

    def _warn_once(self, subject: str, text: str) -> None:
        if self._warned.get(subject) != text:
            self._warned[subject] = text
            self.get_logger().warning(text)

    def _roster(self) -> str:
        names = [f"{name} (id {number})" for number, name in self._tracker.targets.items()]
        return ", ".join(names) or "no targets yet"
