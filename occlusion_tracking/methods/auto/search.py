"""Looks through the image for a missing target, a few views a frame, and knows its look-alikes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from ...cues.correlation import CorrelationCue, Sight
from ...cues.silhouette import Cover
from ...geometry.placing import Placing

_GROWTHS = (0.0, -0.3, 0.0, 0.3)  # log sizes of successive sweeps
# Changes of log size and angle that are too large to be measured from where it was.
_FORMS = ((0, 0.35), (0, -0.35), (0.25, 0), (-0.25, 0), (0, 0.7), (0, -0.7))
_FRESH_VIEWS = 24
_WORTH_A_LOOK = 0.38
_SCOUT_INTERVAL_S = 0.3
_LOOK_ALIKE, _TWIN = 0.42, 0.55
_LOOK_ALIKE_MEMORY_S = 8.0
_NEIGHBOURS, _FIRST_SWEEP = 9, 30
_OPAQUE = np.ones((1, 1), np.float32)


@dataclass
class _LookAlike:
    x: float
    y: float
    likeness: float
    age_s: float = 0.0


class Search:
    def __init__(self, cue: CorrelationCue, width: int, height: int, turns: bool) -> None:
        self.cue, self._image = cue, (width, height)
        self._forms = cycle(form for form in _FORMS if turns or not form[1])
        self._look_alikes: list[_LookAlike] = []
        self._views = self._far = self._sweep = self._scouted = 0
        self._scout_s = 0.0
        self._first_sweep = 1  # views, taken without a pause
        self._lead: Sight | None = None  # the best of the last frame, to be looked at again
        self.suggestions: list[list[float]] = []  # centres of detections
        self._suggested = self._taken = 0
        self.streak = 0  # frames in which the lead has held

    def advance(self, dt: float, shift: tuple[float, float]) -> None:
        for other in self._look_alikes:
            other.x, other.y, other.age_s = other.x + shift[0], other.y + shift[1], other.age_s + dt

    def rest(self) -> None:
        self._taken = self._views = self._far = self.streak = 0
        self._lead = None

    def rivalry(self, placing: Placing) -> float:
        """The likeness that something else may reach there; endless on top of a good look-alike."""

        def reach(other: _LookAlike) -> float:
            apart = math.dist((other.x, other.y), placing[:2]) / placing.size
            if apart < 0.5 and other.likeness > _TWIN:
                return math.inf
            return other.likeness * (1 if apart < 1 + other.age_s / 2 else 0.8)  # it may have moved

        return max(map(reach, self._look_alikes), default=0.0)

    def scout(self, frame: np.ndarray, target: Placing, covers: Sequence[Cover], dt: float) -> None:
        """While the target is in view, anything else that fits well is a look-alike."""
        self._scout_s += dt
        if self._scout_s < _SCOUT_INTERVAL_S and self._scouted >= self._first_sweep:
            return
        tiles, turn = self._tiles(target), self._scouted
        self._scout_s, self._scouted = 0.0, turn + 1
        if not turn:
            self._first_sweep = min(len(tiles), _FIRST_SWEEP)
        if turn >= self._first_sweep:  # from then on, every other view is nearby
            tiles, turn = tiles[: None if turn % 2 else _NEIGHBOURS], turn // 2
        self.cue.look(frame, target.at(*tiles[turn % len(tiles)]), [*covers, (target.box, _OPAQUE)])
        sight = self.cue.find()
        # One is remembered until the whole image has been looked through again.
        memory_s = max(_LOOK_ALIKE_MEMORY_S, 2 * _SCOUT_INTERVAL_S * self._first_sweep)
        known = [other for other in self._look_alikes if other.age_s < memory_s]
        if sight.parts.exposure > 0.8 and min(sight.score, sight.likeness) > _LOOK_ALIKE:
            x, y = sight.placing[:2]
            same = [o for o in known if math.dist((o.x, o.y), (x, y)) < target.size / 2]
            # At a view's rim it shows less well than it can.
            likeness = max([sight.likeness, *(0.95 * other.likeness for other in same)])
            known = [*[o for o in known if o not in same][-15:], _LookAlike(x, y, likeness)]
        self._look_alikes = known

    def best(
        self,
        frame: np.ndarray,
        expected: Placing,
        current: Placing,
        covers: Sequence[Cover],
        views: int,
    ) -> Sight | None:
        """The likeliest place other than `current` in this frame's views, looked at closely."""
        cue, before, self._lead = self.cue, self._lead, None
        leads = [(before.score, before.placing)] if before else []
        covers = [*covers, *self._twins(expected)]  # or they would be the best in every frame
        cue.mask(covers)  # the view that the target has just looked through is the first
        for place in (None, *self._next_views(expected, current, views)):
            if place:
                cue.look(frame, place, covers)
            sight = cue.find()
            elsewhere = math.dist(sight.placing[:2], current[:2]) > 0.3 * current.size
            if elsewhere or place:
                leads.append((sight.score * min(sight.parts.exposure + 0.3, 1), sight.placing))
        score, placing = max(leads, default=(0.0, current))
        if score < _WORTH_A_LOOK:
            return None
        cue.look(frame, placing, covers)
        sight = cue.find(placing.size)
        reshaped = cue.reshaped(sight, 1.0, thorough=True)
        if 0.5 < reshaped.size / expected.size < 2:
            sight = sight._replace(placing=reshaped)
        held = before is not None and math.dist(before.placing[:2], placing[:2]) < placing.size / 2
        self.streak = self.streak + 1 if held else 1
        if sight.score > _WORTH_A_LOOK and self.streak < 6:
            self._lead = sight
        return sight

    def _twins(self, expected: Placing) -> list[Cover]:
        return [
            (expected.at(other.x, other.y).box, _OPAQUE)
            for other in self._look_alikes
            if other.likeness > _TWIN
            and math.dist((other.x, other.y), expected[:2]) > expected.size
        ]

    def _next_views(self, expected: Placing, current: Placing, views: int) -> Iterator[Placing]:
        """Half go round the nearest places, and half sweep the whole image at changing sizes.

        Between them come other forms in the same place, most often while the doubt is fresh.
        """
        if self.suggestions:
            self._suggested += 1
            yield expected.at(*self.suggestions.pop(self._suggested % len(self.suggestions)))
        for _ in range(views):
            self._taken += 1
            if self._taken % (2 if self._taken < _FRESH_VIEWS else 7) == 1:
                growth, turn = next(self._forms)
                yield current.changed(growth, growth, turn)
                continue
            self._views += 1
            if self._views % 2:
                tiles = self._tiles(expected)[1:_NEIGHBOURS] or [expected[:2]]
                yield expected.at(*tiles[self._views // 2 % len(tiles)])
                continue
            growth = _GROWTHS[self._sweep % len(_GROWTHS)]
            guess = expected.changed(growth, growth, -expected.angle * (self._sweep % 3 == 1))
            tiles = self._tiles(guess)
            yield guess.at(*tiles[self._far % len(tiles)])
            self._far += 1
            if self._far >= len(tiles):
                self._far, self._sweep = 0, self._sweep + 1

    def _tiles(self, target: Placing) -> list[tuple[float, float]]:
        """Centres of views that between them hold every place in the image, nearest first."""
        axes = []
        for reach, side, centre, length in zip(
            self.cue.reach(target), target[2:4], target[:2], self._image, strict=True
        ):
            # A small target's sweep of a large image stays near where it is expected.
            step = max(0.9 * reach - side, side / 2)
            first, last = (
                math.ceil(-centre / step - 0.5),
                math.floor((length - centre) / step + 0.5),
            )
            axes.append(np.arange(min(max(first, -12), 0), max(min(last, 12), 0) + 1) * step)
        across, down = axes
        order = np.argsort((across**2 + down[:, None] ** 2).ravel(), kind="stable")
        x, y = target.x + across[order % len(across)], target.y + down[order // len(across)]
        return list(zip(x.tolist(), y.tolist(), strict=True))
