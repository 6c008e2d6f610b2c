"""Listens as a controller would: prints poses and depth order, and records the debug image."""

import time
from collections import deque
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, PoseStamped
from sensor_msgs.msg import Image, PointCloud2

from ..config import NODE_NAME
from ..io.names import check_name
from ..io.video import VideoOutput
from ..scene import State
from ..schema import Section, setting
from . import images, messages, table
from .parameters import configure
from .running import ConfiguredNode

PRINT_EVERY_S = 0.2
_DEPTH = 300
_PATIENCE = 20  # lines


@dataclass(frozen=True)
class MonitorConfig(Section):
    targets: str = setting("", "The tracker's target names in order of id, with commas.")
    video: str = setting("", "A file to record the debug image in.")
    fps: float = setting(30.0, "That video's frame rate.", (1, 600))


class MonitorNode(ConfiguredNode):
    def __init__(self, config: MonitorConfig | None = None) -> None:
        super().__init__("monitor")
        config = config or configure(self, MonitorConfig)
        self.frames = 0
        self._names = dict(enumerate(filter(None, config.targets.split(",")), start=1))
        self._poses: dict[int, deque] = {number: deque(maxlen=_DEPTH) for number in self._names}
        self._tables: deque[PointCloud2] = deque()
        self._heard = time.monotonic()
        self._first: float | None = None
        self._queued = -PRINT_EVERY_S
        self._inputs: list[str] = []
        for number, name in self._names.items():
            check_name(name)
            self._listen(PoseStamped, f"targets/{name}/pose", partial(self._on_pose, number))
        self._listen(PointCloud2, "tracks", self._on_tracks)
        self._video = VideoOutput(config.video, config.fps) if config.video else None
        if self._video:
            self._listen(Image, "debug_image", self._on_image)
        self._ready: Any = None
        self.every(0.1, self._signal_readiness)

    @property
    def connected(self) -> bool:
        return all(self.count_publishers(topic) for topic in self._inputs)

    @property
    def idle_s(self) -> float:
        return time.monotonic() - self._heard

    @property
    def recorded(self) -> int:
        """Frames that have arrived on both the table and the debug image."""
        return min(self.frames, self._video.frames if self._video else self.frames)

    def close(self) -> None:
        if self._video and (path := self._video.finish()):
            print(f"wrote {path} ({self._video.frames} frames)", flush=True)

    def _signal_readiness(self) -> None:
        """A player that waits for two subscribers thus starts only once we hear the tracker."""
        if not self.frames and not self._ready and self.connected:
            self._ready = self.create_subscription(Image, "image", lambda _: None, 1, raw=True)
        elif self.frames and self._ready:
            self.destroy_subscription(self._ready)
            self._ready = None

    def _listen(self, kind: type, topic: str, callback: object) -> None:
        subscription = self.create_subscription(kind, f"{NODE_NAME}/{topic}", callback, _DEPTH)
        self._inputs.append(subscription.topic_name)

    def _on_image(self, message: Image) -> None:
        assert self._video is not None
        self._heard = time.monotonic()
        self._video.write(images.to_frame(message))

    def _on_pose(self, number: int, message: PoseStamped) -> None:
        self._poses[number].append(message)
        self._print_ready()

    def _on_tracks(self, message: PointCloud2) -> None:
        self._heard = time.monotonic()
        self.frames += 1
        stamp = messages.seconds(message.header.stamp)
        self._first = stamp if self._first is None else min(self._first, stamp)
        if abs(stamp - self._queued) > PRINT_EVERY_S - 1e-3:
            self._queued = stamp
            self._tables.append(message)
            self._print_ready()

    def _print_ready(self) -> None:
        """Topics arrive in any order, so a line waits a while for the poses with its stamp."""
        while self._tables:
            stamp, rows = self._tables[0].header.stamp, table.decode(self._tables[0])
            poses = {
                number: message.pose.position
                for number, received in self._poses.items()
                for message in received
                if message.header.stamp == stamp
            }
            due = set(rows["id"][np.isfinite(rows["z"])].tolist()) & set(self._names)
            if due - set(poses) and len(self._tables) < _PATIENCE:
                return
            self._tables.popleft()
            states = {int(row["id"]): State(int(row["state"])) for row in rows}
            cells = [self._cell(n, states[n], poses.get(n)) for n in sorted(states)]
            order = " > ".join(self._names.get(number, str(number)) for number in states)
            elapsed = messages.seconds(stamp) - (self._first or 0)
            print(f"{elapsed:5.2f} s  {'  '.join(cells)}  depth order: {order}", flush=True)

    def _cell(self, number: int, state: State, p: Point | None) -> str:
        place = f"({p.x:+.3f}, {p.y:+.3f}, {p.z:.3f}) m" if p else "no pose"
        return f"{self._names.get(number, number)} {state.name:7} {place:25}"
