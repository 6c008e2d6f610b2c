"""What the tracker reports for a frame."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

Box = tuple[float, float, float, float]


class State(IntEnum):
    TRACKED = 0
    PARTIAL = 1  # measured, but partly covered or off the image
    HIDDEN = 2  # predicted only; the covariance grows
    LOST = 3  # unseen for too long to predict; still searched for

    @property
    def measured(self) -> bool:
        return self <= State.PARTIAL


@dataclass(frozen=True, eq=False)
class Pose:
    """In the camera's optical frame: x right, y down, z forward."""

    position: tuple[float, float, float]  # metres
    orientation: tuple[float, float, float, float]  # quaternion x, y, z, w
    covariance: np.ndarray  # 6x6: x, y, z, then rotations about them
    velocity: tuple[float, float, float] | None = None  # metres a second; None in its first frame
    source: str = "width"  # of the scale: shape, depth, width or ground


@dataclass(frozen=True, eq=False)
class Track:
    """One target in one frame. Its arrays are read-only."""

    id: int
    name: str
    state: State
    box: Box  # x, y, w, h of the whole target, covered parts included
    contour: np.ndarray  # (n, 2) pixels
    center: tuple[float, float]  # pixels
    angle: float  # radians from the image's x axis towards its y axis
    velocity: tuple[float, float]  # of the centre, in pixels a second
    covariance: np.ndarray  # 2x2, of the centre, in square pixels
    visibility: float  # 0 to 1: the share of the target that was seen
    confidence: float  # 0 to 1: how strongly the image supports this result
    occluded_by: tuple[int, ...] = ()  # ids of the targets that cover it, nearest first
    view: int | None = None  # which of its views is showing, where it has several
    pose: Pose | None = None  # only when measured, with a camera and a source of scale
    hinge_angle: float | None = None  # radians against its parent, from how it was marked


@dataclass(frozen=True, eq=False)
class Revision:
    """Where a target turns out to have been: while it was hidden, or before it was reported."""

    id: int
    name: str
    stamps: tuple[float, ...]  # of earlier frames, oldest first
    boxes: tuple[Box, ...]


@dataclass(frozen=True, eq=False)
class Scene:
    """Every target in one frame. Index it by id or by name."""

    stamp: float
    tracks: tuple[Track, ...] = ()  # nearest first
    _in_front: Mapping[tuple[int, int], float] = field(default_factory=dict, repr=False)
    revisions: tuple[Revision, ...] = ()  # of the past, decided in this frame

    @property
    def depth_order(self) -> tuple[int, ...]:
        """Ids, nearest first."""
        return tuple(track.id for track in self.tracks)

    def in_front(self, first: int | str, second: int | str) -> float:
        """The probability that `first` is nearer than `second`; 0.5 without evidence."""
        a, b = self[first].id, self[second].id
        if (b, a) in self._in_front:
            return 1 - self._in_front[b, a]
        return self._in_front.get((a, b), 0.5)

    def __getitem__(self, target: int | str) -> Track:
        for track in self.tracks:
            if target in (track.id, track.name):
                return track
        raise KeyError(f"no target {target!r} in this scene")

    def __contains__(self, target: object) -> bool:
        return any(target in (track, track.id, track.name) for track in self.tracks)

    def __iter__(self) -> Iterator[Track]:
        return iter(self.tracks)
