"""Points followed from frame to frame, on a target and around it, whatever it looks like.

A target that changes keeps its points, and they move as one. A cover brings points of its own.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .. import _native
from ..geometry.oriented_box import OrientedBox
from .correlation import USUAL_MEMORY_S
from .frame import Frame
from .match import Match

_RECLAIM_S = 0.3  # until a part that looks like the target is its own again
# A step in log size that is half believed. Background in the points' windows biases smaller ones.
_NOISE = 0.025


class Flow(NamedTuple):
    """Shares are of the points on the target, from 0 to 1."""

    box: OrientedBox  # where its own points have taken it
    support: float = 0.0  # the share that is its own, and moves as one
    continuity: float = 0.0  # the same, of those with enough texture to be followed
    broken: float = 0.0  # how far that falls short of its usual continuity
    intrusion: float | None = None  # the share that came in from outside, if there is a flow
    foreign_sides: Sequence[float] = (0.0,) * 4  # how far each side is the edge of a cover


class FlowCue:
    """Works on the view that the correlation cue has just cut."""

    def __init__(self, view: _native.View, enabled: bool) -> None:
        self._view, self._enabled = view, enabled
        self._ownership = _native.Ownership()
        self._tracker = _native.Flow(view) if enabled else None
        self._usual = self._known_s = 0.0

    def track(self, frame: Frame, match: Match, earlier: OrientedBox, rigidity: float) -> Flow:
        """From the target's `earlier` box to about that of the match.

        Points that come in over a rigid target are a cover's. On another they may be a limb or a
        new side, so there the parts that look odd stand in for them.
        """
        box, exposure = match.box, match.parts.exposure
        if self._tracker is None:
            self._tracker = _native.Flow(self._view) if self._enabled else None
            self._ownership.restart(match.parts)
            return Flow(box)
        field = self._tracker.track(self._view, box, earlier, *frame.shift)
        motion = self._ownership.carry(field, match.parts)
        xx, xy, x, yx, yy, y = motion.map  # from now back to then
        across, down = (-math.log1p(min(max(v, -0.5), 0.5)) for v in (xx, yy))
        zoom, aspect = (
            v**3 / (v**2 + _NOISE**2) for v in ((across + down) / 2, (across - down) / 2)
        )
        turn = (xy * box.width / box.height - yx * box.height / box.width) / 2
        odd, foreign = exposure - match.parts.visibility, max(exposure - motion.ownership, 0)
        return Flow(
            box.shifted(-x, -y).changed(zoom + aspect, zoom - aspect, turn),
            motion.support,
            motion.continuity,
            max(self._usual * exposure - motion.continuity, 0),
            odd + rigidity * (foreign - odd),
            motion.foreign_sides,
        )

    def cover(self, match: Match, rigidity: float) -> Match:
        """The match, without the parts of a rigid target whose points came from outside."""
        return match._replace(parts=self._ownership.cover(match.parts, rigidity))

    def learn(self, flow: Flow, match: Match, dt: float, unchanged: float) -> None:
        """`unchanged` is the chance that this frame shows the target as it usually is."""
        self._ownership.reclaim(match.parts, -math.expm1(-dt / _RECLAIM_S))
        if flow.intrusion is not None and (span := dt * unchanged):
            self._known_s = min(self._known_s, USUAL_MEMORY_S) + span
            self._usual += span / self._known_s * (flow.continuity - self._usual)

    def interrupt(self) -> None:
        """The target is not where it was, so its points are lost."""
        self._tracker = None
