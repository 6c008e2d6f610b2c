"""One target: its motion, its appearance, and how sure it is to be there."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...cues.camera_motion import STILL, Similarity
from ...cues.silhouette import Cover, Look, Picture, Silhouette
from ...detection.perspective import HeightByRow
from ...geometry.polygons import box_corners
from ...scene import Box
from ..base import Estimate, Place
from .box_filter import BoxFilter
from .support import Support

# In heights. Without a foreground, a template takes in the background and drifts with it. A mark
# may have nothing else to go by.
_MATCH_SIGMA, _LOOSE_MATCH_SIGMA = 0.04, 0.1
_MIN_VISIBILITY = 0.2
_RECENT_S = 1.3  # unseen for less, a person is still looked for where they are predicted
_LEARNING_INTERVAL_S, _LONGEST_LEARNING_S = 0.055, 0.5
_TEMPLATE_MEMORY_S, _PALETTE_MEMORY_S = 0.3, 3.0


@dataclass(eq=False)
class Sighting:
    """A detection in the current frame."""

    box: Box
    look: Look
    score: float  # the detector's own
    reliability: float  # from 0 to 1, by that score
    evidence: float  # log likelihood ratio of a person against noise, by that score
    may_be_double: bool  # a second box on one person; the built-in detector gives few


class Fix(NamedTuple):
    """A place where somebody surely was."""

    time: float
    place: np.ndarray  # x, y in the latest frame: it moves with the scene
    velocity: np.ndarray
    size: tuple[float, float]

    def moved(self, camera: Similarity) -> "Fix":
        place, velocity = camera.point(*self.place.tolist()), camera.vector(*self.velocity.tolist())
        w, h = self.size
        return Fix(
            self.time, np.array(place), np.array(velocity), (camera.zoom * w, camera.zoom * h)
        )


class Person:
    def __init__(
        self, box: Box, look: Look, time: float, agility: float, reliability: float = 1.0
    ) -> None:
        self.filter, self.support = BoxFilter(box, agility), Support(reliability)
        self.matched = box  # where its pixels were last found
        self.silhouette = Silhouette(look)
        self._opacity = self.silhouette.opacity  # a view, which follows it
        self.id: int | None = None  # until its birth is explained
        self.marked = False
        self.seen, self.visibility, self.margin = True, look.visibility, 0.3
        self.first_time = self.seen_time = time
        self.doubt = 0.0  # log likelihood ratio of its being gone
        self.evidence = 0.0  # log likelihood ratio of its being real, before its birth
        self.hidden_by: Person | None = None
        self.past: tuple[tuple[float, Box], ...] = ()
        self.trail: list[tuple[float, Box]] = []  # before its birth
        self.fix: Fix
        self.confirm(time)
        self.entry = self._origin = self.fix  # tracking backwards moves the entry
        self._last_foot, self._anchored_time = self.foot, time

    def relocate(self, place: Place, time: float) -> None:
        (x, y), w = place
        h = w * self.box[3] / self.box[2]
        self.filter = BoxFilter((x + 0.5 - w / 2, y + 0.5 - h / 2, w, h), self.filter.agility)
        self.seen, self.hidden_by, self._last_foot = False, None, self.foot
        self.silhouette.on_foreground = 0.0  # a new background may have it in it
        self.confirm(time)

    @property
    def box(self) -> Box:
        return self.filter.box

    @property
    def foot(self) -> float:
        return self.box[1] + self.box[3]

    @property
    def travel(self) -> float:
        """In heights, from where it was first seen, or was when the camera last moved."""
        return math.dist(self._origin.place, self.fix.place) / self.box[3]

    @property
    def cover(self) -> Cover:
        return self.box, self._opacity

    def is_recent(self, time: float) -> bool:
        return self.seen or time - self.seen_time < _RECENT_S

    def is_on_foreground(self, picture: Picture) -> bool:
        return picture.foreground is not None and self.silhouette.on_foreground > 0.4

    def predict(self, dt: float, camera: Similarity, cut: bool) -> None:
        self.filter.predict(dt, camera, self.seen, cut)
        self.past = ()
        if camera != STILL:
            self.fix = self._origin = self.fix.moved(camera)
            if self.id is None:
                self.entry = self.entry.moved(camera)

    def follow(self, picture: Picture, covers: Sequence[Cover]) -> None:
        """The elementary tracker's step."""
        floor, variances = 0.03 * self.box[3], self.filter.belief.covariance.diagonal().tolist()
        across, down = math.sqrt(variances[0]) + floor, math.sqrt(variances[1]) + floor
        found, self.margin, self.visibility = self.silhouette.search(
            picture, self.box, across, down, covers
        )
        least_margin = -0.05 if self.seen else 0.08
        self.seen = self.visibility > _MIN_VISIBILITY and self.margin > least_margin
        if self.seen:
            quality = self.visibility**2 * min(self.margin / 0.25 + 0.2, 1) + 0.02
            trusted = self.marked or self.is_on_foreground(picture)
            sigma = _MATCH_SIGMA if trusted else _LOOSE_MATCH_SIGMA
            self.filter.match(found, sigma / quality)
            self.matched = found

    def disown(self) -> None:
        """Takes back this frame's match."""
        self.seen = False
        self.filter.take_back()

    def keep_perspective(self, sizes: HeightByRow) -> None:
        """Grows or shrinks as people do between the row it was on and the row it is on."""
        before, now = sizes.at_foot(self._last_foot), sizes.at_foot(self.foot)
        if before and now and sizes.line and sizes.line[0] < 1:
            self.filter.grow(now / before)
        self._last_foot = self.foot

    def detect(self, sighting: Sighting, widening: float, interval: float) -> None:
        """`widening` multiplies the variance of the detection's error."""
        if not self.seen:
            self.seen, self.visibility = True, sighting.look.visibility
        self.filter.detect(sighting.box, widening)
        self.support.hit(sighting.reliability, interval)

    def confirm(self, time: float) -> None:
        mean = self.filter.belief.mean
        self.fix = Fix(time, mean[:2].copy(), mean[4:6].copy(), self.box[2:])
        self.doubt = 0.0

    def learn_detected(self, picture: Picture, covers: Sequence[Cover], time: float) -> None:
        """The rarer detections are, the further each pulls the template back onto its person."""
        if (span := time - self._anchored_time) > _LEARNING_INTERVAL_S:
            self.learn(Look(picture, self.box, covers), min(span, _LONGEST_LEARNING_S), 1.0)
            self._anchored_time = time

    def learn(self, look: Look, dt: float, trust: float) -> None:
        rate = -math.expm1(-dt / _TEMPLATE_MEMORY_S)
        self.silhouette.learn(look, trust * rate, min(dt / _PALETTE_MEMORY_S, 0.2))

    def become(self, newcomer: "Person") -> None:
        """Carries on from where a newcomer, who turned out to be this person, now is."""
        self.filter = newcomer.filter
        self.silhouette.mean[:], self.fix = newcomer.silhouette.mean, newcomer.fix
        self.seen, self.visibility, self.margin = True, newcomer.visibility, newcomer.margin
        self.seen_time, self.doubt, self.hidden_by = newcomer.seen_time, 0.0, None
        self.support.resume(newcomer.support)

    def estimate(self) -> Estimate:
        x, y, _, _, vx, vy, _, _ = self.filter.belief.mean.tolist()
        place_x, place_y, _, width, *_ = self.filter.belief.covariance.diagonal().tolist()
        covariance = np.diag([place_x, place_y, width, 1.0])  # upright boxes have no known angle
        sure = min(0.6 + 1.5 * max(self.margin, 0), 1) * math.exp(-self.support.missed_s)
        return Estimate(
            measured=self.seen,
            contour=box_corners(self.box),
            box=self.box,
            centre=(x - 0.5, y - 0.5),
            velocity=(vx, vy),
            angle=0.0,
            width=self.box[2],
            covariance=covariance,
            visibility=min(self.visibility, 1) if self.seen else 0.0,
            confidence=sure * math.sqrt(min(self.visibility, 1)) if self.seen else 0.0,
            past=self.past,
        )
