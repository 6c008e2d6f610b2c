"""Looks through the image for a missing target, a few views a frame, and judges what it finds."""

import math
from collections.abc import Sequence

import numpy as np

from ...config import AutoConfig
from ...cues.correlation import USUAL_MEMORY_S, CorrelationCue
from ...cues.frame import Frame
from ...cues.match import CLEAR, MARGIN, RECOGNISED, WHOLE, Match
from ...cues.silhouette import Cover
from ...geometry.oriented_box import OrientedBox
from .causes import Causes
from .look_alikes import LookAlikes
from .neighbours import Neighbours
from .sweep import GROWTH, Sweep

_SPEED = 3.0  # sizes a second that an unseen target may move at


class Search:
    """While the target is clear, notes its look-alikes. While it is not, looks for it elsewhere.

    A lead must score better the further it is from where the target was expected, and better than
    every other explanation. What it has to spare adds up over frames, until that is proof.
    """

    def __init__(
        self, cue: CorrelationCue, box: OrientedBox, image: tuple[int, int], config: AutoConfig
    ) -> None:
        self._cue, self._config = cue, config
        self._sweep = Sweep(cue.reach, box, image, config.rotation)
        self._look_alikes = LookAlikes(cue, self._sweep, box)
        self._last_clear = box
        self.doubt_s = 0.0  # since the target was last clear
        self._lead: Match | None = None  # the best of the last frame, to be looked at again
        self._proof, self._turn = 0.0, 0
        self._recall = 1.0  # the best of late: a runner is like a keyframe once in each stride

    def suggest(self, centres: np.ndarray, near: OrientedBox) -> None:
        """Places to look at next, one of them a frame."""
        nearest = np.argsort(np.linalg.norm(centres - near[:2], axis=1))
        self._sweep.suggestions = centres[nearest].tolist()

    def expect(self, box: OrientedBox) -> None:
        """Starts afresh, around this box."""
        self._last_clear = box
        self._rest()

    def update(
        self, frame: Frame, box: OrientedBox, match: Match, causes: Causes, neighbours: Neighbours
    ) -> Match | None:
        """Somewhere that explains the frame better than the target's `box` and `match` do."""
        self._look_alikes.advance(frame)
        self._recall = max(match.recall, self._recall * math.exp(-frame.dt / USUAL_MEMORY_S))
        last, (dx, dy) = self._last_clear, frame.shift
        self._last_clear = box if causes.is_clear else last.at(last.x + dx, last.y + dy)
        self.doubt_s = 0.0 if causes.is_clear else self.doubt_s + frame.dt
        if not self._config.search_views:
            return None
        if causes.is_clear:
            self._rest()
            self._look_alikes.scout(frame, box, neighbours.in_view)
            return None
        self._turn += 1
        settled = causes.is_seen and self.doubt_s > USUAL_MEMORY_S / 2 and not self._lead
        if settled and self._turn % 2:  # it has been followed for a while, so there is no hurry
            return None
        expected, before = self._last_clear.at(box.x, box.y), self._lead
        views = self._config.search_views - causes.is_seen
        covers = [*neighbours.in_view, *self._look_alikes.twins(expected)]
        lead = self._best(frame, expected, box, covers, views, match.score * match.parts.exposure)
        self._lead = None
        if lead is None or _is_anothers(lead.box, expected, neighbours):
            return None
        again = before is not None and before.box.distance(lead.box) < lead.box.size / 2
        self._proof = again * max(self._proof, 0) + self._surplus(lead, expected, match)
        if self._proof > MARGIN:
            self._rest()
            return lead
        self._lead = lead if self._proof > -MARGIN else None
        return None

    def twins(self, causes: Causes) -> list[Cover]:
        """Covers for the twins that a missing target's prediction might stray onto."""
        return [] if causes.is_seen else self._look_alikes.twins(self._last_clear)

    def is_twin(self, box: OrientedBox) -> bool:
        """Whether something that is known not to be the target lies there."""
        return self._look_alikes.rivalry(box) == math.inf

    def _rest(self) -> None:
        self._sweep.restart()
        self._lead = None

    def _best(
        self,
        frame: Frame,
        expected: OrientedBox,
        current: OrientedBox,
        covers: Sequence[Cover],
        views: int,
        held: float,
    ) -> Match | None:
        """The likeliest place other than `current` in this frame's views, looked at closely.

        `held` is the score in the current place.
        """
        cue, leads = self._cue, [self._lead] if self._lead else []
        cue.mask(covers)  # the view that the target has just looked through is the first
        if (first := cue.find(recall=True)).box.distance(current) > current.size / 3:
            leads.append(first)
        for place in self._sweep.next_views(expected, current, views):
            cue.look(frame, place, covers)
            leads.append(cue.find(recall=True))
        lead = max(filter(_is_promising, leads), key=lambda match: match.score, default=None)
        if lead is None:
            return None
        if lead.box.distance(current) < current.size / 2 and lead.score < held:
            return None  # the same thing, fitted less well
        cue.look(frame, lead.box, covers)
        if not _is_promising(lead := cue.recalled(cue.find(lead.box.size, recall=True))):
            return None
        box = cue.fit_form(lead, lead.box, thorough=True)
        return lead._replace(box=box) if 0.5 < box.size / expected.size < 2 else lead

    def _surplus(self, lead: Match, expected: OrientedBox, held: Match) -> float:
        """By how much its score beats what every other explanation asks of it."""
        sizes = min(lead.box.distance(box) for box in (expected, self._last_clear)) / expected.size
        rivalry = self._look_alikes.rivalry(lead.box)
        if rivalry == math.inf and sizes > 0.5:
            return -math.inf
        steps = abs(math.log(lead.box.size / expected.size)) / GROWTH
        if steps > 0.5 and lead.parts.exposure < WHOLE:  # a part fits at too many sizes
            return -math.inf
        surprise = (sizes + steps) / (1 + _SPEED * self.doubt_s)  # in what it could have done
        needed = max(
            min(RECOGNISED + MARGIN * surprise, CLEAR), min(rivalry + MARGIN, CLEAR + surprise)
        )
        # A better likeness than the target's usual one is no better proof.
        advantage = min(lead.score, 1) - held.score * held.parts.exposure
        elsewhere = lead.box.distance(held.box) > expected.size / 2
        if elsewhere and lead.recall > RECOGNISED:  # the filter may have learnt a cover
            advantage = max(advantage, min(lead.recall, 1) - self._recall - MARGIN)
        return min(lead.score - needed, advantage - MARGIN)


def _is_promising(match: Match) -> bool:
    return match.score > RECOGNISED - MARGIN and match.parts.exposure > 0.5


def _is_anothers(found: OrientedBox, expected: OrientedBox, neighbours: Neighbours) -> bool:
    """Whether it is nearer to where another target has just vanished."""
    return any(math.dist(found[:2], at) < found.distance(expected) for at in neighbours.awaited)
