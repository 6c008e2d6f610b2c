"""A followed target's own edge, which says exactly where it is, and which of the two to believe."""

import math
from collections.abc import Sequence
from enum import Enum

import numpy as np

from ...config import Config
from ...cues.frame import Frame
from ...cues.match import ramp
from ...geometry.oriented_box import OrientedBox
from ...geometry.region import Region
from ...scene import Box
from ..base import Estimate, Place
from ..contour.settling import CORNERS
from ..contour.target import ContourTarget
from ..contour.tracing import trace
from ..following.follower import Follower

_APART = 0.3  # sizes between the follower and the edge, from which one of them is wrong
# Shares of the lines that must lie on an edge. A few corners may only fence the target in.
_DISTINCT_CURVE, _DISTINCT_CORNERS = 0.35, 0.55  # for a drawn outline to be followed by its edge
_CRISP = 0.85  # for one that was found in a box
_STRONG = 0.7  # for an edge to overrule the follower
_ONE_SIDE = 0.35  # the share that a sliver of the target can show
_EXACT = 0.2  # samples: the median distance of a crisp edge from its ellipse
# An outline that misses its edge is in doubt for as long as it has had it, up to this.
_TRUST_S = 2.0
_PROVEN_S = 1.0  # from which an edge that was found in a box leads, as a drawn one does
_TRIAL_S = 0.2  # for which a traced outline may fail at first; it earns more as it holds


class Source(Enum):
    DRAWN = "the outline that the user marked"
    ELLIPSE = "the ellipse in a marked box"
    TRACED = "any other outline in a marked box"


class Edge:
    """The contour method's target, and its shape on the axes of the follower's box.

    A drawn outline leads, for it may be a rim that the follower knows nothing of. One that was
    traced in a box is a guess: it must prove itself to move the follower, and is given up if it
    keeps failing.
    """

    def __init__(
        self, contour: ContourTarget, first: Estimate, source: Source, marked: Box
    ) -> None:
        self._contour, self._source = contour, source
        self._is_drawn = source is Source.DRAWN
        contour.searches = source is not Source.TRACED
        self.fitted: Estimate | None = first  # in this frame
        self.box = OrientedBox.of(marked if source is Source.TRACED else first.box)  # to follow
        self.outline = self.box.from_image(first.contour)
        self.centre = self.box.from_image(np.array(first.centre))
        self.angle, self.width = first.angle, first.width / self.box.width
        self._trust_s = 0.0 if self._is_drawn else _TRIAL_S

    @classmethod
    def find(
        cls, frame: Frame, region: Region, config: Config, rng: np.random.Generator
    ) -> "Edge | None":
        """Along a marked outline, or else the ellipse or any other outline that a box holds."""
        contour = ContourTarget(region, config, rng)
        first = contour.update(frame.image, 0.0, ())
        if not region.is_box:
            needed = _DISTINCT_CORNERS if len(region.polygon) <= CORNERS else _DISTINCT_CURVE
            is_an_edge = contour.distinctness >= needed
            return cls(contour, first, Source.DRAWN, region.box) if is_an_edge else None
        if contour.distinctness >= _CRISP and contour.misfit < _EXACT:
            return cls(contour, first, Source.ELLIPSE, region.box)
        if traced := trace(frame.image, region.box, config.contour):
            contour = ContourTarget(traced, config, rng)
            first = contour.update(frame.image, 0.0, ())
            if contour.distinctness >= _CRISP:
                return cls(contour, first, Source.TRACED, region.box)
        return None

    @property
    def _leads(self) -> bool:
        return self._is_drawn or self._trust_s > _PROVEN_S

    @property
    def is_missed(self) -> bool:
        """Whether the edge has proven itself, and is not there now."""
        return self._is_drawn and self.fitted is None and self._trust_s > 0

    @property
    def is_a_guess(self) -> bool:
        """Whether it was traced, and this frame does not bear it out."""
        return self._source is Source.TRACED and self.fitted is None

    @property
    def has_failed(self) -> bool:
        return self._source is Source.TRACED and self._trust_s <= 0

    def relocate(self, box: OrientedBox) -> None:
        self._contour.relocate(self._place_in(box))
        self.fitted = None

    def refine(
        self, frame: Frame, follower: Follower, crowded: bool, occluders: Sequence[np.ndarray]
    ) -> None:
        contour, box, is_there = self._contour, follower.motion.box, follower.causes.is_there
        if not (self.fitted or is_there or self._leads):
            return
        contour.track.crowded = crowded
        hint = self._place_in(box)
        strayed = follower.is_sure and math.dist(contour.state[:2], hint.centre) > _APART * box.size
        if not self._leads and (strayed or not self.fitted):
            contour.guide(hint)
        before = contour.state[:2]
        found = contour.update(
            frame.image, frame.dt, occluders, hint if is_there and self._leads else None
        )
        if found.measured and self._is_mistaken(found, before, follower, crowded):
            contour.guide(hint)
        self.fitted = found if contour.measured else None
        on_trial = self._source is Source.TRACED and not self._leads
        if self.fitted and found.visibility > 0.5 and not on_trial:
            self._place(follower, found)
        if self.fitted and found.visibility >= (_STRONG if self._is_drawn else _CRISP):
            self._trust_s = min(self._trust_s + frame.dt, _TRUST_S)
        elif follower.measured and (not self.fitted if self._is_drawn else follower.is_sure):
            self._trust_s = max(self._trust_s - frame.dt, 0.0)

    def _place_in(self, box: OrientedBox) -> Place:
        x, y = box.to_image(self.centre).tolist()
        return Place((x, y), self.width * box.width)

    def _is_mistaken(
        self, found: Estimate, before: np.ndarray, follower: Follower, crowded: bool
    ) -> bool:
        """Whether the edge disagrees with the follower, and is the likelier one to be wrong."""
        if found.visibility < _ONE_SIDE and not follower.causes.is_there:
            return True
        if self._source is Source.TRACED and found.visibility < _STRONG:
            return True
        box = follower.motion.box
        # Beside another target, an edge that leaves the follower is likelier the other's.
        reach = (_APART / 2 if crowded else _APART) * box.size
        if math.dist(found.centre, box.to_image(self.centre)) <= reach:
            return False
        # Only the follower knows the look-alikes, so the edge may not jump as it likes.
        jumped = math.dist(found.centre, before) > 2 * _APART * box.size
        if self._leads and found.visibility >= _STRONG and not crowded:
            return (jumped or not self.fitted) and follower.search.is_twin(box.at(*found.centre))
        return follower.is_sure or crowded or jumped or found.visibility < 0.5

    def _place(self, follower: Follower, found: Estimate) -> None:
        """The edge does not drift, so it keeps the follower on the target too."""
        box = follower.motion.box
        x, y = (np.add(box[:2], found.centre) - box.to_image(self.centre)).tolist()
        growth = math.log(found.width / (self.width * box.width))
        growth *= ramp(found.visibility, 0.5, 1) ** 4
        follower.motion.place(box.at(x, y).changed(growth, growth))
        self.outline = follower.motion.box.from_image(found.contour)
        self.angle = found.angle - box.angle
