"""Pairs images with depth images that come a little before or after them, or not at all."""

import time
from collections import deque
from collections.abc import Callable
from itertools import pairwise
from typing import Any

from sensor_msgs.msg import Image

from .messages import seconds
from .running import ConfiguredNode
from .subscription import MatchedSubscription

TOLERANCE_S = 0.02  # between the two stamps
WAIT_S = 0.1
MAX_USES = 5  # of one depth image, which under frozen stamps would match for ever
MAX_MISSES = 5  # waits in vain, after which images go on without waiting


class DepthPairing:
    """Calls back with each image, its depth or None, and when the image arrived."""

    def __init__(
        self, node: ConfiguredNode, queue_size: int, callback: Callable[[Any, Any, float], None]
    ) -> None:
        self._callback, self._keeps_all = callback, queue_size > 1
        self._images: deque[tuple[float, Any, float]] = deque()
        self._depths: deque[tuple[float, Image]] = deque(maxlen=max(queue_size, 8))
        self._misses, self._latest = 0, 0.0
        self._used: tuple[Image | None, int] = None, 0
        self.skipped = 0
        self._timer = node.every(WAIT_S / 4, self._release)
        self._timer.cancel()
        self._source = MatchedSubscription(node, Image, "depth", self._on_depth, queue_size)

    @property
    def problem(self) -> str:
        if self._misses < MAX_MISSES or not self._source.publishers:
            return ""
        return (
            f"no image on {self._source.topic} is stamped within {TOLERANCE_S} s of the camera's "
            f"and comes within {WAIT_S} s of it"
        )

    def add(self, image: Any) -> None:
        self._latest = seconds(image.header.stamp)
        self._images.append((self._latest, image, time.monotonic()))
        self._release()

    def _on_depth(self, depth: Image) -> None:
        stamp = seconds(depth.header.stamp)
        if self._depths and stamp < self._depths[-1][0]:
            self._depths.clear()
        self._depths.append((stamp, depth))
        if abs(stamp - self._latest) < WAIT_S:
            self._misses = 0
        self._release()

    def _release(self) -> None:
        ready = []
        while self._images:
            stamp, image, arrival = self._images[0]
            nearest = min(reversed(self._depths), key=lambda d: abs(d[0] - stamp), default=None)
            depth = nearest[1] if nearest and abs(nearest[0] - stamp) <= TOLERANCE_S else None
            uses = self._used[1] if depth is self._used[0] else 0
            self._used = (depth, uses + 1) if depth else self._used
            depth = depth if uses < MAX_USES else None
            if depth is None and self._may_come(stamp):
                if time.monotonic() - arrival < WAIT_S and self._misses < MAX_MISSES:
                    break
                self._misses += 1
            self._images.popleft()
            ready.append((image, depth, arrival))
            while self._keeps_all and len(self._depths) > 8 and self._depths[0][0] < stamp:
                self._depths.popleft()
        if self._images and self._timer.is_canceled():
            self._timer.reset()
        elif not self._images and not self._timer.is_canceled():
            self._timer.cancel()
        if not self._keeps_all and len(ready) > 1:
            self.skipped += len(ready) - 1
            ready = ready[-1:]
        for pair in ready:
            self._callback(*pair)

    def _may_come(self, stamp: float) -> bool:
        """Not if a later one has come, or if the depth camera is too slow to have taken one."""
        if not self._source.publishers:
            return False
        stamps = [taken for taken, _ in self._depths]
        if not stamps or abs(stamps[-1] - stamp) > 1:
            return True
        interval = min((b - a for a, b in pairwise(stamps)), default=0) if len(stamps) > 3 else 0
        return stamp > stamps[-1] and stamp + TOLERANCE_S > stamps[-1] + interval
