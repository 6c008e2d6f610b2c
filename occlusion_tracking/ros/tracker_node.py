"""The tracker node. docs/ros.md is its contract."""

import time
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, PolygonStamped
from sensor_msgs.msg import CompressedImage, Image
from std_msgs.msg import Int32
from std_srvs.srv import Trigger

from ..config import NODE_NAME, Config
from ..errors import InputError
from ..images import checked_frame
from ..interruptions.pictures import is_blank
from ..io.encodings import BitDepth
from ..io.names import check_name
from ..poses.surface import checked_depth, is_alignment_unknown, misalignment
from ..scene import Scene
from ..tracker import Tracker
from ..tuning import LIVE
from . import health, images, messages
from .calibration import Calibration
from .detector_feed import DetectorFeed
from .marks import Marks
from .outputs import Outputs
from .pairing import DepthPairing
from .parameters import accept_changes, configure
from .running import ConfiguredNode
from .subscription import MatchedSubscription
from .timeline import Timeline
from .transport import large_receive_buffer

SILENCE_S = 4.0
CLICK_S = 10.0  # how long a first click waits for the second
_ALIGNMENT_CURE = (
    "remap depth to the driver's aligned topic, such as aligned_depth_to_color/image_raw, "
    "or set depth_is_aligned if it is aligned after all"
)
_UNKNOWN_ALIGNMENT = (
    "depth is taken as aligned, though an empty frame_id does not say so; if it is, set "
    "depth_is_aligned, and if not, remap depth to the driver's aligned topic"
)
_IMAGE_TYPES = {"sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage"}


class TrackerNode(ConfiguredNode):
    def __init__(self) -> None:
        with large_receive_buffer():
            super().__init__(NODE_NAME)
        for parameter in (p for p in self.given if p.startswith("targets.")):
            name, _, key = parameter.removeprefix("targets.").rpartition(".")
            if key in ("box", "outline") and name:  # before a dot in it is read as nesting
                check_name(name)
        config = configure(self, Config, LIVE)
        self._tracker = Tracker(config=config)
        self._marks = Marks(self._tracker, self.get_logger(), self._offer)
        self._outputs = Outputs(self, config.queue_size)
        self._offer()
        self._health = health.Health(self)
        sizes = [t.width_m or t.diameter_m or t.outline_m for t in config.targets.values()]
        self._wants_pose = any(sizes) or config.ground.height_m is not None
        self._timeline, self._bit_depth = Timeline(), BitDepth()
        self._size: tuple[int, ...] | None = None
        self._awaits_size = False  # marks did not fit into the first images, and none has started
        self._heard = time.monotonic()
        self._last: tuple[Scene, int] | None = None  # and the dimensions of its frame
        self._click: tuple[Point, float] | None = None

        rectified = config.image_geometry == "rectified" or (
            config.image_geometry == "auto" and "image_rect" in self.resolve_topic_name("image")
        )
        self._calibration = Calibration(self, rectified)
        self._detections = DetectorFeed(self, self._tracker, self._health.complain)
        self._pairing = DepthPairing(self, config.queue_size, self._process)
        kind, topic = Image, "image"
        if config.image_transport == "compressed":
            kind, topic = CompressedImage, self._compressed_topic()
        self._images = MatchedSubscription(self, kind, topic, self._on_image, config.queue_size)
        self.listen(PolygonStamped, "~/add_target", self._on_add, 10)
        self.listen(Point, "~/click", self._on_click, 10)
        self.listen(Int32, "~/remove_target", self._on_remove, 10)
        self.create_service(Trigger, "~/reset", self._on_reset)
        accept_changes(self, self._tracker.tune)
        self.every(health.PERIOD_S, self._report)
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
        self._health.state("silence", "")
        self._pairing.add(message)

    def _process(self, message: Any, depth_message: Image | None, arrival: float) -> None:
        start, stamp = time.perf_counter(), messages.seconds(message.header.stamp)
        try:
            frame = checked_frame(images.to_frame(message, self._bit_depth))
            went_back = self._timeline.went_back(stamp)
        except InputError as error:
            self._health.drop(str(error))
            return
        size = frame.shape[1], frame.shape[0]
        if self._size not in (None, size) and self._awaits_size:
            self._reset("the image size changed")
        elif self._size not in (None, size):
            self._marks.abandon("the image size changed")
            self._interrupt("the image size changed")
        elif went_back:
            self._interrupt("time went backwards")
        elif not stamp and self._timeline.is_stamped:  # simulated time may have started over
            self._tracker.interrupt()
        self._size, now = size, self._timeline.advance(stamp, arrival)
        depth = self._depth(depth_message, message.header.frame_id, size)
        camera, reason = self._calibration.camera_for(*size, message.header.frame_id)
        if (self._wants_pose or depth is not None) and self._health.frames >= 5:
            self._health.state("pose", reason and f"no poses: {reason}")  # it may connect late
        self._tracker.camera = camera
        detections = self._detections.take(self._timeline, now)
        if self._last and self._last[1] != frame.ndim and not is_blank(frame):
            self._marks.relearn(self._last[0], now)
        self._marks.advance(frame, now)
        before = time.perf_counter()
        try:
            scene = self._tracker.update(frame, now, detections, depth=depth)
        except InputError as error:  # new targets that do not fit the frame, now removed
            self.get_logger().error(str(error))
            self._awaits_size = self._last is None
            self._offer()
            scene = self._tracker.update(frame, now, detections, depth=depth)
        tracking = time.perf_counter() - before
        self._last = scene, frame.ndim
        self._awaits_size = self._awaits_size and not any(t.state.measured for t in scene)
        self._outputs.publish(scene, frame, camera, message.header)
        age = self.get_clock().now().nanoseconds * 1e-9 - stamp
        self._health.record(scene, tracking, time.perf_counter() - start, age)

    def _depth(
        self, message: Image | None, frame_id: str, size: tuple[int, int]
    ) -> np.ndarray | None:
        if message is None:
            return None
        try:
            if not self._tracker.config.depth_is_aligned:
                self._check_alignment(message.header.frame_id, frame_id)
            return checked_depth(images.to_depth(message), size)
        except InputError as error:
            self._health.complain(f"dropped a depth image: {error}")
            return None

    def _check_alignment(self, depth_frame: str, image_frame: str) -> None:
        if doubt := misalignment(depth_frame, image_frame):
            raise InputError(f"{doubt}; {_ALIGNMENT_CURE}")
        if is_alignment_unknown(depth_frame, image_frame):
            self.get_logger().warning(_UNKNOWN_ALIGNMENT, once=True)

    def _interrupt(self, reason: str) -> None:
        self._tracker.interrupt()
        self._last = None
        self._health.complain(f"{reason}; the targets go on wherever their appearance is found")

    def _reset(self, reason: str) -> None:
        self._tracker.reset()
        self._marks.clear()
        self._last, self._awaits_size = None, False
        self._timeline, self._bit_depth, self._size = Timeline(), BitDepth(), None
        self._offer()
        self.get_logger().info(f"{reason}: starting again with {self._roster()}")

    def _on_add(self, message: PolygonStamped) -> None:
        stamp = messages.seconds(message.header.stamp)
        self._add(message.polygon.points, self._timeline.time_of(stamp))

    def _on_click(self, point: Point) -> None:
        first, self._click = self._click, (point, time.monotonic())
        if first is None or time.monotonic() - first[1] > CLICK_S:
            self.get_logger().info(f"clicked {point.x:g}, {point.y:g}; now the opposite corner")
            return
        self._click = None
        self._add([first[0], point], self._timeline.time)

    def _add(self, points: list[Any], when: float | None) -> None:
        try:
            number = self._marks.add(messages.to_mark(points), when)
        except InputError as error:
            self.get_logger().error(f"add_target: {error}")
            return
        self._offer()
        self.get_logger().info(f"added target_{number} (id {number})")

    def _on_remove(self, message: Int32) -> None:
        try:
            if not self._marks.cancel(message.data):
                self._tracker.remove_target(message.data)
        except InputError as error:
            self.get_logger().error(f"remove_target: {error}; tracking {self._roster()}")
            return
        self._offer()
        self.get_logger().info(f"removed id {message.data}")

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._reset("reset")
        response.success, response.message = True, f"tracking {self._roster()}"
        return response

    def _offer(self) -> None:
        self._outputs.offer(self._tracker.marked | self._marks.pending)

    def _report(self) -> None:
        if time.monotonic() - self._heard > SILENCE_S:
            self._health.state("silence", self._explain_silence())
        self._health.state("tracker", "; ".join(self._tracker.warnings))
        for topic, problem in self.losses.items():
            self._health.state(topic, problem)
        self._health.state("depth", self._pairing.problem)
        self._health.state("detections", self._detections.problem)
        self._health.report(self._images.topic, self._images.skipped + self._pairing.skipped)

    def _explain_silence(self) -> str:
        senders = [f"{p.node_name} ({p.topic_type})" for p in self._images.publishers]
        ours = (self._images.topic, self.resolve_topic_name("~/debug_image"))
        others = [
            name
            for name, kinds in self.get_topic_names_and_types()
            if _IMAGE_TYPES.intersection(kinds) and name not in ours and self.count_publishers(name)
        ]
        return (
            f"no images on {self._images.topic}; its publishers: {', '.join(senders) or 'none'}; "
            f"other image topics: {', '.join(others) or 'none'}"
        )

    def _roster(self) -> str:
        names = [f"{name} (id {number})" for number, name in self._tracker.targets.items()]
        return ", ".join(names) or "no targets yet"
