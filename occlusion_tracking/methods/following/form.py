"""Fuses the cues into one box: its place, size, aspect and angle, and the tilt of a flat target."""

import math

import numpy as np

from ...cues.correlation import USUAL_MEMORY_S, CorrelationCue
from ...cues.flow import Flow
from ...cues.match import WHOLE, Match, ramp
from ...cues.plane import PlaneCue
from ...cues.segmentation import Segment
from ...geometry.oriented_box import Gains, OrientedBox
from .causes import Causes
from .sweep import GROWTH

# The share of each cue's correction that is believed when the cue is at its best.
_FLOW = Gains(position=0.4, aspect=0.3)
_TEMPLATE = Gains(aspect=0.3, angle=0.5)
_SEGMENT = Gains(position=0.3, size=0.06, aspect=0.06, angle=0)
_SIDES = Gains(position=0, angle=0)  # what a covered target keeps from the last frame
_SPARSE_S = 0.06  # between frames, from which the template measures everything in each
_ASPECT_MEMORY_S = 8.0  # until an aspect that nothing measures returns to the mark's
_UPRIGHT_S = 0.5  # until a target whose points never move as one returns to upright
_SIDE_ERROR = 0.7  # pixels, in its shorter side, however well it is aligned
_FOLLOWED = 0.03  # the least deviation of its log size, while it is not aligned as a plane
_DRIFT = 0.15  # of every change in log size since it was last aligned


class FormEstimator:
    """The flow moves the box from frame to frame, and the other cues take out its drift."""

    def __init__(
        self, appearance: CorrelationCue, plane: PlaneCue, marked: OrientedBox, turns: bool
    ) -> None:
        self._appearance, self._plane, self._turns = appearance, plane, turns
        self._marked = self._aligned = marked
        self.flatness = 1.0  # in this frame
        self.rigidity = 1.0  # its best flatness of late, for a cover breaks the alignment
        self._unmeasured = 0.0  # the deviation of log size that is left from a loss

    def update(
        self,
        predicted: OrientedBox,
        match: Match,
        flow: Flow,
        segment: Segment,
        causes: Causes,
        dt: float,
    ) -> OrientedBox:
        box = match.box.towards(flow.box, _FLOW, ramp(flow.support, 1 / 8, 1 / 2))
        aligned, self.flatness = self._plane.align(predicted, box, match.parts, dt)
        self.rigidity = max(self.flatness, self.rigidity * math.exp(-dt / USUAL_MEMORY_S))
        if self.flatness < 1:
            fitted = self._appearance.fit_form(match, box, thorough=dt > _SPARSE_S)
            box = box.towards(fitted, _TEMPLATE, causes.visibility**2)
            whole = (causes.same + causes.changed) * ramp(match.parts.exposure, WHOLE, 1)
            box = box.towards(segment.box, _SEGMENT, segment.reliability * whole)
            box = self._relaxed(box, flow, dt).towards(predicted, _SIDES, causes.covered)
        box = box.towards(aligned, Gains(), self.flatness)
        # A cover's edge looks like a side that moves in. Only the target's own points know better.
        box = box.extended(flow.box, [self.flatness * side for side in flow.foreign_sides])
        self._aligned = self._aligned.towards(box, Gains(), self.flatness)
        self._unmeasured *= (1 - self.flatness) * math.exp(-dt / USUAL_MEMORY_S)
        return box if self._turns else box._replace(angle=0.0)

    def interrupt(self) -> None:
        """While the target is not followed, its size may change by a step of the search."""
        self._unmeasured = GROWTH / 2

    def deviation(self, box: OrientedBox) -> float:
        """Of its log size, and of its angle."""
        drift = math.hypot(_FOLLOWED, _DRIFT * math.hypot(*self._aligned.change_to(box)[:2]))
        pixels = _SIDE_ERROR / min(*box[2:4], *self._marked[2:4])
        return math.hypot(pixels, (1 - self.flatness) * drift, self._unmeasured)

    def to_image(self, box: OrientedBox, points: np.ndarray) -> np.ndarray:
        """From the target's own axes, through its tilt."""
        return self._plane.tilt.to_image(box, points)

    def _relaxed(self, box: OrientedBox, flow: Flow, dt: float) -> OrientedBox:
        widening, heightening, _ = box.change_to(self._marked)
        aspect = -math.expm1(-dt / _ASPECT_MEMORY_S) * (widening - heightening) / 2
        loose = 0 if flow.intrusion is None else (1 - flow.continuity) ** 2
        return box.changed(
            aspect, -aspect, math.expm1(-loose * dt / _UPRIGHT_S) * math.sin(box.angle)
        )
