"""Things that fitted a target's appearance while the target was in view elsewhere."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...cues.correlation import CorrelationCue
from ...cues.frame import Frame
from ...cues.match import MARGIN, RECOGNISED, WHOLE, Match
from ...cues.silhouette import Cover
from ...geometry.oriented_box import OrientedBox
from .sweep import NEIGHBOURS, Sweep

_INTERVAL_S = 0.3  # between views, after the first
_FIRST_VIEWS = 30  # at most, taken without a pause
_MEMORY_S = 8.0  # at least
_OPAQUE = np.ones((1, 1), np.float32)


@dataclass
class _LookAlike:
    x: float
    y: float
    score: float  # above RECOGNISED, it is a twin
    age_s: float = 0.0

    def sizes_from(self, box: OrientedBox) -> float:
        return math.hypot(self.x - box.x, self.y - box.y) / box.size


class LookAlikes:
    def __init__(self, cue: CorrelationCue, sweep: Sweep, target: OrientedBox) -> None:
        self._cue, self._sweep = cue, sweep
        self._known: list[_LookAlike] = []
        self._views, self._waited_s = 0, 0.0
        self._first_views = min(len(sweep.tiles(target)), _FIRST_VIEWS)

    def advance(self, frame: Frame) -> None:
        for other in self._known:
            other.x += frame.shift[0]
            other.y += frame.shift[1]
            other.age_s += frame.dt

    def scout(self, frame: Frame, target: OrientedBox, covers: Sequence[Cover]) -> None:
        """Looks at another part of the image now and then, while the target is in this box."""
        self._waited_s += frame.dt
        routine = self._views >= self._first_views
        if routine and self._waited_s < _INTERVAL_S:
            return
        tiles, turn = self._sweep.tiles(target), self._views
        self._waited_s, self._views = 0.0, turn + 1
        if routine:  # every other view is nearby
            tiles, turn = tiles[: None if turn % 2 else NEIGHBOURS], turn // 2
        place = target.at(*tiles[turn % len(tiles)].tolist())
        covers = [*covers, (target.box, _OPAQUE)]
        self._cue.look(frame, place, covers)
        if (match := self._cue.find()).likeness > RECOGNISED - 2 * MARGIN:
            self._cue.look(frame, match.box, covers)  # at a view's rim it shows less well
            match = self._cue.find(target.size)
        self._note(match)

    def _note(self, match: Match) -> None:
        # One is remembered until the whole image has been looked through again.
        memory_s = max(_MEMORY_S, 2 * _INTERVAL_S * self._first_views)
        self._known = [other for other in self._known if other.age_s < memory_s]
        if match.parts.exposure > WHOLE and min(match.score, match.likeness) > RECOGNISED - MARGIN:
            self._known = [other for other in self._known if other.sizes_from(match.box) > 0.5]
            self._known.append(_LookAlike(match.box.x, match.box.y, min(match.likeness, 1)))

    def rivalry(self, box: OrientedBox) -> float:
        """The score that something else may reach there; endless on top of a twin."""

        def reach(other: _LookAlike) -> float:
            apart = other.sizes_from(box)
            if apart < 0.5 and other.score > RECOGNISED:
                return math.inf
            return other.score - 2 * MARGIN * (apart > 1 + other.age_s / 2)  # it may have moved

        return max(map(reach, self._known), default=0.0)

    def twins(self, expected: OrientedBox) -> list[Cover]:
        """Covers for those that would be the best of every search."""
        return [
            (expected.at(other.x, other.y).box, _OPAQUE)
            for other in self._known
            if other.score > RECOGNISED and other.sizes_from(expected) > 1
        ]
