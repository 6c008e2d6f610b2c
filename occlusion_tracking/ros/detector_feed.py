"""Holds a detector's messages until the tracker has the frames that they are about."""

from collections import deque
from collections.abc import Callable
from typing import Any

from ..detections import Detections
from ..errors import InputError
from ..tracker import Tracker
from . import objects
from .messages import seconds
from .running import ConfiguredNode
from .subscription import MatchedSubscription
from .timeline import Timeline

SAME_S = 1e-4
MAX_APART_S = 10.0


class DetectorFeed:
    def __init__(
        self, node: ConfiguredNode, tracker: Tracker, complain: Callable[[str], None]
    ) -> None:
        self._node, self._config, self._complain = node, tracker.config, complain
        depth = max(self._config.queue_size, 30)
        self._waiting: deque[Any] = deque(maxlen=depth)
        self._unusable = ""
        if not tracker.takes_detections:
            self._unusable = f"the {self._config.method} method takes none; explain does"
        elif objects.Detection2DArray is None:
            self._unusable = "vision_msgs is not installed"
        else:
            kind = objects.Detection2DArray
            MatchedSubscription(node, kind, "detections", self._waiting.append, depth)

    @property
    def problem(self) -> str:
        topic = self._node.resolve_topic_name("detections")
        ignored = self._unusable and self._node.count_publishers(topic)
        return f"the detections on {topic} are ignored: {self._unusable}" if ignored else ""

    def take(self, timeline: Timeline, now: float) -> list[Detections] | None:
        """Those of the frame at `now` and earlier ones. None if no detector has reported."""
        batches = []
        for _ in range(len(self._waiting)):
            message = self._waiting.popleft()
            time = timeline.time_of(seconds(message.header.stamp))
            ahead = 0.0 if time is None else time - now
            if ahead > SAME_S and (ahead < MAX_APART_S or self._config.queue_size > 1):
                self._waiting.append(message)
                continue
            try:
                if abs(ahead) >= MAX_APART_S:
                    raise InputError("their stamps are far from the camera's; copy the image's")
                time = time if ahead < -SAME_S else None
                batches.append(objects.to_detections(message, self._config.classes, time))
            except InputError as error:
                self._complain(f"dropped detections: {error}")
        if len(self._waiting) == self._waiting.maxlen:
            self._complain("dropped detections: they are stamped ahead of the images")
        return batches or None
