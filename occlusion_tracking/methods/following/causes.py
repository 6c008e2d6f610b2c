"""Why a target looks as it does: a hidden Markov model over four causes."""

import math
from operator import mul
from typing import NamedTuple

from ...cues.correlation import MIN_EXPOSURE, USUAL_COLOUR
from ...cues.flow import Flow
from ...cues.match import CLEAR, RECOGNISED, Match, ramp
from ...cues.segmentation import Segment

_PERSISTENCE_S = 0.3  # how long a cause lasts, as a rule
_CHANGE_PACE = 1.5  # how much faster than usual a changing target is learnt
_TORN = 0.3  # the share of its points that, once lost, says that it is not merely changing
_HYSTERESIS = 0.1  # the share beyond a half that must show for a covered target to be seen again


class Evidence(NamedTuple):
    """What the cues say, each from about 0 to 1. A row of weights has the same fields."""

    bias: float = 0.0
    mismatch: float = 0.0  # how far the likeness falls short of the usual
    strangeness: float = 0.0  # how far the keyframes disagree with it
    colour: float = 0.0  # how far the colours speak for the target or, below zero, against it
    isolation: float = 0.0  # how surely those colours are in its box, and not around it
    odd_parts: float = 0.0  # the share of its parts that do not look like themselves
    intrusion: float = 0.0  # the share of its points that came in from outside
    broken: float = 0.0  # the share of its points that no longer move as one
    carried: float = 0.0  # the mismatch, as far as its own points are still there and move as one

    @classmethod
    def of(cls, match: Match, flow: Flow, segment: Segment) -> "Evidence":
        odd_parts = match.parts.exposure - match.parts.visibility
        mismatch = max(1 - match.likeness, 0)
        intrusion = odd_parts if flow.intrusion is None else flow.intrusion
        # Points cannot be followed on a plain target, but there its colours show what is its own.
        own_colours = segment.reliability * ramp(match.colour, 0, USUAL_COLOUR)
        intrusion *= 1 - own_colours * (1 - flow.continuity)
        return cls(
            bias=1.0,
            mismatch=mismatch,
            strangeness=match.strangeness,
            colour=match.colour,
            isolation=segment.reliability * (match.colour > 0),
            odd_parts=odd_parts,
            intrusion=intrusion,
            broken=flow.broken,
            carried=mismatch * flow.continuity * (1 - ramp(intrusion + flow.broken, 0, _TORN)),
        )


# Log likelihoods against that of an unchanged target, for each unit of evidence.
_CHANGED = Evidence(bias=-2, mismatch=8, carried=30)
_COVERED = Evidence(bias=-5.5, mismatch=11, colour=-6, odd_parts=4, intrusion=7, broken=5)
_GONE = Evidence(
    bias=-11.5, mismatch=24, strangeness=8, colour=-7, isolation=-5, odd_parts=4, broken=5
)


class Causes:
    """The chances that a target is the `same`, has `changed`, is `covered`, or is `gone`.

    Gone means that it is not where it was looked for. From the four follow what is reported, and
    how fast to learn. Unless it `may_change`, only the other three are weighed.
    """

    def __init__(self, may_change: bool) -> None:
        self.may_change = may_change
        self.same, self.changed, self.covered, self.gone = 1.0, 0.0, 0.0, 0.0
        self.visibility = self.confidence = 1.0
        self.is_seen = True  # enough of it shows to report it as measured
        self.is_clear = True  # there is no need to look elsewhere

    def update(self, match: Match, flow: Flow, segment: Segment, dt: float) -> None:
        evidence = Evidence.of(match, flow, segment)
        changed, covered, gone = (
            math.exp(sum(map(mul, row, evidence))) for row in (_CHANGED, _COVERED, _GONE)
        )
        exposed = match.parts.exposure >= MIN_EXPOSURE
        likelihoods = exposed, exposed * self.may_change * changed, exposed * covered, gone
        switch = -math.expm1(-dt / _PERSISTENCE_S)
        before = self.same, self.changed, self.covered, self.gone
        chances = [
            (p + switch * (1 / 4 - p)) * fit for p, fit in zip(before, likelihoods, strict=True)
        ]
        total = sum(chances)
        self.same, self.changed, self.covered, self.gone = (chance / total for chance in chances)
        under_cover = max(evidence.odd_parts, evidence.intrusion, evidence.broken)
        self._conclude(
            match, self.same * evidence.odd_parts + (self.covered + self.gone) * under_cover
        )

    def restart(self, found: Match) -> None:
        """The search has found the target, which counts as covered until the next frame."""
        self.same, self.changed, self.covered, self.gone = 0.0, 0.0, 1.0, 0.0
        self._conclude(found, found.parts.exposure - found.parts.visibility)

    def confirm(self, match: Match) -> None:
        """Something surer than the cues has seen the target as it usually is."""
        self.same, self.changed, self.covered, self.gone = 1.0, 0.0, 0.0, 0.0
        self._conclude(match, 0.0)

    def lose(self) -> None:
        """The target counts as gone, until a frame shows otherwise."""
        self.same, self.changed, self.covered, self.gone = 0.0, 0.0, 0.0, 1.0
        self.is_seen = self.is_clear = False

    @property
    def is_there(self) -> bool:
        return self.gone < 0.5

    @property
    def is_same(self) -> bool:
        return self.same > 0.5

    @property
    def pace(self) -> float:
        """How fast to learn, against the usual rate."""
        return self.same + _CHANGE_PACE * self.changed

    def _conclude(self, match: Match, hidden: float) -> None:
        """`hidden` is the share of the target behind something that is not tracked."""
        exposure = match.parts.exposure
        self.visibility = ramp(exposure - hidden, 0, 1)
        self.confidence = (1 - self.gone) * ramp(match.score, 0, 1) * math.sqrt(self.visibility)
        least = exposure * (0.5 + _HYSTERESIS * (not self.is_seen))
        self.is_seen = self.is_there and self.visibility > least
        self.is_clear = (
            self.is_there and min(match.score, match.likeness) > CLEAR and match.recall > RECOGNISED
        )
