"""Decides when foreground becomes a target, and when such a target ends."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..config import Config
from ..geometry.polygons import bounding_box, intersection, iou
from ..scene import Box, State, Track
from .foreground import ForegroundDetector

STEADY_FRAMES = 3  # a blob must keep its size this long, so that it has wholly come into view
MIN_TRAVEL = 0.2  # of its shorter side: the hole that something leaves behind does not move
MIN_FOREGROUND = 0.1


class _Candidate(NamedTuple):
    first: Box
    latest: Box
    frames: int


def _travel(a: Box, b: Box) -> float:
    """How far both sides moved the same way; a blob that only grows does not travel."""
    near, far = np.subtract(b[:2], a[:2]), np.add(b[:2], b[2:]) - np.add(a[:2], a[2:])
    return math.hypot(*np.where(near * far > 0, np.minimum(abs(near), abs(far)), 0))


class Seeder:
    def __init__(self, config: Config) -> None:
        self._detector = ForegroundDetector(config.foreground)
        self._patience_s = config.lost_after_s
        self._candidates: list[_Candidate] = []
        self._idle_s: dict[int, float] = {}  # time on the background, for each of its targets

    def __contains__(self, target: int) -> bool:
        return target in self._idle_s

    def adopt(self, target: int) -> None:
        self._idle_s[target] = 0.0

    def review(
        self, frame: np.ndarray, dt: float, tracks: Sequence[Track], marks: Sequence[Box]
    ) -> tuple[list[np.ndarray], list[int]]:
        """Outlines to start, and its own targets to end: lost, or left on the background."""
        blobs, own = self._detector.blobs(frame, dt), [t for t in tracks if t.id in self]
        self._idle_s = {
            t.id: 0.0 if self._detector.share(t.box) > MIN_FOREGROUND else self._idle_s[t.id] + dt
            for t in own
        }
        ended = [
            t.id for t in own if t.state is State.LOST or self._idle_s[t.id] > self._patience_s
        ]
        taken = [*marks, *(track.box for track in tracks if track.state is not State.LOST)]
        earlier, self._candidates, outlines = self._candidates, [], []
        for outline in blobs:
            box = bounding_box(outline)
            if any(intersection(box, other) for other in taken):
                continue
            alike = (
                c
                for c in earlier
                if intersection(c.latest, box)
                and iou((0, 0, *c.latest[2:]), (0, 0, *box[2:])) > 0.75
            )
            first, _, frames = next(alike, (box, box, 0))
            self._candidates.append(_Candidate(first, box, frames + 1))
            if frames + 1 >= STEADY_FRAMES and _travel(first, box) > MIN_TRAVEL * min(box[2:]):
                outlines.append(outline)
        return outlines, ended
