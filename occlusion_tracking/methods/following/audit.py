"""Undoes drift: checks now and then whether the target's first appearance fits another box better.

A box that has shrunk onto a part of its target learns that part, and would never notice by itself.
"""

import math
from itertools import cycle

from ...cues.correlation import CorrelationCue
from ...cues.frame import Frame
from ...cues.match import CLEAR, MARGIN, WHOLE, Match
from ...geometry.oriented_box import OrientedBox
from .sweep import GROWTH

_INTERVAL_S = 0.2  # between attempts


class Audit:
    """Tries one other size, a few times a second."""

    def __init__(self, cue: CorrelationCue, marked: OrientedBox) -> None:
        self._cue, self._marked = cue, marked
        self._steps = cycle((1, 0, -1, None, 2, 1, -2, None))  # from its size; None is as marked
        self._waited_s = 0.0

    def update(self, frame: Frame, box: OrientedBox, match: Match) -> OrientedBox | None:
        """A better box, if this frame's attempt finds one. It has the mark's aspect."""
        self._waited_s += frame.dt
        needed = max(CLEAR, match.original + 2 * MARGIN)
        if self._waited_s < _INTERVAL_S or needed > 1:
            return None
        self._waited_s = 0.0
        guess = self._marked.at(box.x, box.y)
        if (steps := next(self._steps)) is not None:
            growth = math.log(box.size / guess.size) + GROWTH * steps
            guess = guess.changed(growth, growth, box.angle)
        self._cue.look(frame, guess)
        found = self._cue.find_original(guess.size / 2)
        near = found.box.distance(box) < max(box.size, guess.size) / 2
        return (
            found.box if near and found.likeness > needed and found.parts.exposure > WHOLE else None
        )
