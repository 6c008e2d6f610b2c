"""A bag's camera as a source of frames."""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...geometry.camera import Camera, checked_camera
from ...geometry.camera_fields import CameraFields, Images
from ...geometry.plausibility import once
from .. import encodings
from ..calibration import TopicSource
from ..stream import DEFAULT_FPS, DEFAULT_FRAME_ID, BagChoice, Shot, Source
from .storage import Bag, Entry
from .topics import CameraTopics

MAX_DEPTH_LAG_NS = 20_000_000  # as in the node
_MAX_INFO_LAG_NS = 250_000_000  # between the recording of an image and of its CameraInfo
_MAX_NEAR_INFOS = 256
_CLOCK_JUMP_NS = 60 * 10**9
_RATE_SAMPLE = 16


def open_bag(
    parts: list[Path],
    fps: float | None,
    choice: BagChoice,
    warn: Callable[[str], None],
) -> Source:
    bag = Bag(parts)
    topics = CameraTopics(bag, choice.topic, choice.image_geometry)
    depth = topics.depth(choice.depth_topic, warn)
    times = [_times(entry) for entry in islice(bag.read(topics.image), _RATE_SAMPLE)]
    steps = [_step_ns(*pair) for pair in pairwise(times)]
    rate = fps or (1e9 / float(np.median(steps)) if steps else DEFAULT_FPS)
    shots = _Reading(bag, topics, depth, warn).shots(fps)
    first = next(shots)
    return TopicSource(
        chain([first], shots),
        rate,
        bag.topics[topics.image].size,
        first.camera,
        start_s=0.0 if fps else (first.header_ns or 0) / 1e9,
        frame_id=topics.frame_id or DEFAULT_FRAME_ID,
        has_depth=depth is not None,
        topic=topics.image,
        info=CameraFields.of(bag.first(name)) if (name := topics.info()) else None,
    )


def _times(entry: Entry) -> tuple[int, int]:
    """When it was taken, and when it was recorded."""
    stamp = entry.message.header.stamp
    return stamp.sec * 10**9 + stamp.nanosec or entry.recorded_ns, entry.recorded_ns


def _step_ns(before: tuple[int, int], now: tuple[int, int]) -> int:
    """By the camera's clock, unless that stood still or was set."""
    taken, recorded = now[0] - before[0], now[1] - before[1]
    if 0 < taken < recorded + _CLOCK_JUMP_NS:
        return taken
    return recorded if recorded > 0 else round(1e9 / DEFAULT_FPS)


class _Infos:
    """Finds each image's CameraInfo, which may have been recorded before it or after it."""

    def __init__(self, entries: Iterator[Entry]) -> None:
        self._coming = ((*_times(entry), CameraFields.of(entry.message)) for entry in entries)
        self._near = deque(islice(self._coming, 1), _MAX_NEAR_INFOS)
        self._next = next(self._coming, None)

    def of(self, size: tuple[int, int], taken_ns: int, recorded_ns: int) -> CameraFields:
        """One of the image's size: that with its stamp, or else the last before it."""
        while self._next and self._next[1] <= recorded_ns + _MAX_INFO_LAG_NS:
            self._near.append(self._next)
            self._next = next(self._coming, None)
        while len(self._near) > 1 and self._near[1][1] <= recorded_ns - _MAX_INFO_LAG_NS:
            self._near.popleft()

        def misfit(info: tuple[int, int, CameraFields]) -> tuple[int, ...]:
            taken, recorded, fields = info
            lag = recorded - recorded_ns
            return fields.image_size != size, taken != taken_ns, lag > 0, abs(lag)

        return min(self._near, key=misfit)[2]


class _Reading:
    """One pass. Like the node, it goes on without a message that it cannot use, and says so."""

    def __init__(
        self, bag: Bag, topics: CameraTopics, depth: str | None, warn: Callable[[str], None]
    ) -> None:
        self._bag, self._topics, self._warn = bag, topics, warn
        self._info_topic, self._depth_topic = topics.info(), depth
        self._infos = _Infos(bag.read(self._info_topic)) if self._info_topic else None
        self._depths = bag.read(depth) if depth else iter(())
        self._near = list(islice(self._depths, 2))
        self._bit_depth = encodings.BitDepth()
        self._said: set[str] = set()
        self._doubt = once(lambda text: warn(f"poses may be wrong: {self._info_topic}: {text}"))

    def shots(self, fps: float | None) -> Iterator[Shot]:
        name, before, elapsed_ns = self._topics.image, None, 0
        count, dropped, reason = 0, 0, ""
        for entry in self._bag.read(name):
            try:
                image = self._picture(entry.message)
            except InputError as error:
                dropped, reason = dropped + 1, reason or str(error)
                continue
            now = _times(entry)
            elapsed_ns += _step_ns(before, now) if before else 0
            stamp = (count + dropped) / fps if fps else elapsed_ns / 1e9
            yield Shot(image, stamp, self._camera(image, now), self._depth(image, now[0]), now[0])
            before, count = now, count + 1
        if not count:
            raise InputError(f"{self._bag.path}: no image on {name} can be read: {reason}")
        if dropped:
            self._warn(f"{dropped} of {count + dropped} images on {name} were left out: {reason}")

    def _picture(self, message: Any) -> np.ndarray:
        if hasattr(message, "format"):
            return encodings.decode_compressed(message.data, message.format, self._bit_depth)
        return encodings.decode_image(*_layout(message), self._bit_depth)

    def _camera(self, image: np.ndarray, times: tuple[int, int]) -> Camera | None:
        if self._infos is None:
            return None
        topics, (height, width) = self._topics, image.shape[:2]
        images = Images((width, height), topics.rectified, topics.frame_id, topics.image)
        info, no_poses = (
            self._infos.of((width, height), *times),
            f"{self._info_topic} gives no poses",
        )
        try:
            camera = checked_camera(info, images, self._doubt, "it")
        except InputError as error:
            self._say_once(no_poses, error)
            return None
        if no_poses in self._said:
            self._say_once(f"{self._info_topic} gives poses now", "a later message fits the images")
        return camera

    def _depth(self, image: np.ndarray, taken_ns: int) -> np.ndarray | None:
        def lag(entry: Entry) -> int:
            return abs(_times(entry)[0] - taken_ns)

        while len(self._near) > 1 and lag(self._near[1]) <= lag(self._near[0]):
            self._near = [self._near[1], *islice(self._depths, 1)]
        if not self._near:
            return None
        try:
            if lag(self._near[0]) > MAX_DEPTH_LAG_NS:
                raise InputError(f"none is within {MAX_DEPTH_LAG_NS // 10**6} ms of an image")
            message = self._near[0].message
            if hasattr(message, "format"):
                depth = encodings.decode_compressed_depth(message.data, message.format)
            else:
                depth = encodings.decode_depth(*_layout(message))
            _check_size(depth.shape, image)
        except InputError as error:
            self._say_once(f"frames go without depth from {self._depth_topic}", error)
            return None
        return depth

    def _say_once(self, effect: str, cause: InputError | str) -> None:
        if effect not in self._said:
            self._said.add(effect)
            self._warn(f"{effect}: {cause}")


def _layout(image: Any) -> tuple[Any, int, int, int, str, bool]:
    return image.data, image.width, image.height, image.step, image.encoding, image.is_bigendian


def _check_size(shape: tuple[int, ...], image: np.ndarray) -> None:
    if shape != image.shape[:2]:
        raise InputError("it is for {1}x{0} images, not {3}x{2}".format(*shape, *image.shape))
