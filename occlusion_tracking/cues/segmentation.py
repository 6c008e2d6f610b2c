"""The box around a target's foreground, for targets that deform."""

import math
from typing import NamedTuple

from .. import _native
from ..geometry.oriented_box import OrientedBox
from .match import Match, ramp

_FULL = 0.3  # the share of a box that the foreground must fill to be relied on
_SHRINKING = 0.3  # its say against that of growing: a part may merely have the background's colours


class Segment(NamedTuple):
    box: OrientedBox
    reliability: float = 0.0  # from 0 to 1: how far the target's colours are in the box alone


class SegmentationCue:
    """Keeps the box about the foreground's mean and spread, as it was marked about them.

    Works on the view that the correlation cue has just cut.
    """

    def __init__(self, view: _native.View, match: Match, enabled: bool) -> None:
        self._view = view
        self._marked, reliability = self._moments(match)
        self._separable = enabled * reliability

    def measure(self, match: Match, crowded: bool) -> Segment:
        """In a crowd, the foreground may be another target's."""
        if crowded or not self._separable:
            return Segment(match.box)
        moments, reliability = self._moments(match)
        x, y, *growth = (now - then for now, then in zip(moments, self._marked, strict=True))
        widening, heightening = (max(g, g * _SHRINKING) for g in growth)
        return Segment(
            match.box.shifted(x, y).changed(widening, heightening), reliability * self._separable
        )

    def _moments(self, match: Match) -> tuple[tuple[float, ...], float]:
        x, y, across, down, fill, clutter = _native.segment(self._view, match.cells)
        reliability = ramp(fill, 0, _FULL) * (1 - ramp(clutter, 0, fill / 2))
        return (x, y, math.log(across), math.log(down)), reliability
