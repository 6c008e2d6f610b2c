"""What every input becomes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..geometry.camera import Camera

DEFAULT_FPS = 30.0
DEFAULT_FRAME_ID = "camera_optical_frame"


@dataclass(frozen=True)
class BagChoice:
    """Which of a bag's topics or a folder's series to read, and how. What is not given is found."""

    topic: str | None = None
    depth_topic: str | None = None
    image_geometry: str = "auto"  # as in the configuration


@dataclass(frozen=True, eq=False)
class Shot:
    """A frame, and what was recorded with it."""

    image: np.ndarray
    stamp: float  # seconds from the first; it always rises
    camera: Camera | None = None
    depth: np.ndarray | None = None  # metres, pixel for pixel
    header_ns: int | None = None  # the stamp that the recording has for it

    @property
    def time_ns(self) -> int:
        return round(self.stamp * 1e9) if self.header_ns is None else self.header_ns


@dataclass
class Source:
    shots: Iterator[Shot]
    fps: float
    length: int | None = None  # as far as it is known beforehand
    camera: Camera | None = None  # at the start
    live: bool = False
    start_s: float = 0.0  # the first frame's time on the recording's own clock
    frame_id: str = DEFAULT_FRAME_ID
    has_depth: bool = False

    @property
    def frames(self) -> Iterator[tuple[np.ndarray, float]]:
        return ((shot.image, shot.stamp) for shot in self.shots)
