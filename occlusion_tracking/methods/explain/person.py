"""One target: its motion, its appearance, and how sure it is to be there."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...cues.silhouette import Cover, Look, Picture, Silhouette
from ...detection.perspective import HeightByRow
from ...filters import kalman
from ...filters.motion import Motion
from ...geometry.polygons import box_corners
from ...scene import Box
from ..base import Estimate, Place

# The state is x, y, log height and log width, then their rates. Lengths below are in heights.
DETECTION_SIGMA = (0.055, 0.06, 0.11, 0.22)
_TRAVEL = np.diag([0.35, 0.15, 0, 0]) ** 2  # change of rate in a second
_GROWTH = np.diag([0, 0, 0.12, 0.2]) ** 2
_MEMORIES_S = np.array([6.0, 3.0, 3.0, 1.0])
_FIRST_RATES = np.array([0.8, 0.3, 0.1, 0.1])
_MATCH_SIGMA = 0.035
MIN_VISIBILITY = 0.2
_SIZE_HORIZON_S = 1.0  # growth is not extrapolated further, nor for the unseen
_LEARNING_INTERVAL_S = 0.055
TEMPLATE_MEMORY_S, PALETTE_MEMORY_S = 0.4, 3.0


def as_state(box: Box) -> list[float]:
    x, y, w, h = box
    return [x + w / 2, y + h / 2, math.log(h), math.log(w)]


@dataclass(eq=False)
class Sighting:
    """A detection in the current frame."""

    box: Box
    look: Look
    evidence: float  # log likelihood ratio of a person against noise, by its score


class Fix(NamedTuple):
    """A place where somebody surely was."""

    time: float
    place: np.ndarray  # x, y with the camera's pan taken out
    velocity: np.ndarray
    size: tuple[float, float]


class Person:
    def __init__(self, box: Box, look: Look, time: float, pan: np.ndarray, agility: float) -> None:
        self._agility = agility
        self._rest_in(box)
        self.prior, self.matched = self.belief, box  # where its pixels were last found
        self.silhouette = Silhouette(look)
        self._opacity = self.silhouette.opacity  # a view, which follows it
        self.id: int | None = None  # until its birth is explained
        self.marked = False
        self.seen, self.visibility, self.margin = True, look.visibility, 0.3
        self.first_time = self.seen_time = time
        self.maturity = 0.15  # grows to 1 as detections bear it out
        self.missed_s = 0.0  # in view of a detector that did not find it
        self.doubt = 0.0  # log likelihood ratio of its being gone
        self.evidence = 0.0  # log likelihood ratio of its being real, before its birth
        self.hidden_by: Person | None = None
        self.past: tuple[tuple[float, Box], ...] = ()
        self.trail: list[tuple[float, Box]] = []  # before its birth
        self.confirm(time, pan)
        self.entry = self._origin = self.fix  # tracking backwards moves the entry
        self._last_foot, self._unlearnt_s = self.foot, 0.0

    def relocate(self, place: Place, time: float, pan: np.ndarray) -> None:
        (x, y), w = place
        h = w * self.box[3] / self.box[2]
        self._rest_in((x + 0.5 - w / 2, y + 0.5 - h / 2, w, h))
        self.seen, self.hidden_by, self._last_foot = False, None, self.foot
        self.silhouette.on_foreground = 0.0  # a new background may have it in it
        self.confirm(time, pan)

    def _rest_in(self, box: Box) -> None:
        units = np.array([box[3], box[3], 1, 1])
        spread = np.concatenate([DETECTION_SIGMA * units, self._agility * _FIRST_RATES * units])
        self._believe(kalman.Gaussian(np.append(as_state(box), [0] * 4), np.diag(spread**2)))

    def _believe(self, belief: kalman.Gaussian) -> None:
        self.belief = belief
        x, y, log_h, log_w, *_ = belief.mean.tolist()
        h, w = math.exp(log_h), math.exp(log_w)
        self.box: Box = (x - w / 2, y - h / 2, w, h)

    @property
    def foot(self) -> float:
        return self.box[1] + self.box[3]

    @property
    def travel(self) -> float:
        """In heights, from where it was first seen."""
        return math.dist(self._origin.place, self.fix.place) / self.box[3]

    @property
    def cover(self) -> Cover:
        return self.box, self._opacity

    def predict(self, dt: float, shift: tuple[float, float]) -> None:
        density = self._agility**2 * (self.box[3] ** 2 * _TRAVEL + _GROWTH)
        mean, covariance = Motion(dt, _MEMORIES_S, density).predict(self.belief)
        if any(shift):
            mean[:2] += shift
        if dt > _SIZE_HORIZON_S or not self.seen:
            mean[2:4], mean[6:] = self.belief.mean[2:4], 0
        self._believe(kalman.Gaussian(mean, covariance))
        self.prior, self.past = self.belief, ()

    def follow(self, picture: Picture, covers: Sequence[Cover]) -> None:
        """The elementary tracker's step."""
        floor, variances = 0.03 * self.box[3], self.belief.covariance.diagonal().tolist()
        across, down = math.sqrt(variances[0]) + floor, math.sqrt(variances[1]) + floor
        found, self.margin, self.visibility = self.silhouette.search(
            picture, self.box, across, down, covers
        )
        self.seen = self.visibility > MIN_VISIBILITY and self.margin > (
            -0.05 if self.seen else 0.08
        )
        if self.seen:
            quality = self.visibility**2 * min(self.margin / 0.25 + 0.2, 1) + 0.02
            variance = (_MATCH_SIGMA * self.box[3] / quality) ** 2
            self.measure(as_state(found)[:2], (variance, variance))
            self.matched = found

    def disown(self) -> None:
        """Takes back this frame's match."""
        self.seen = False
        self._believe(self.prior)

    def keep_perspective(self, sizes: HeightByRow) -> None:
        """Grows or shrinks as people do between the row it was on and the row it is on."""
        before, now = sizes.at_foot(self._last_foot), sizes.at_foot(self.foot)
        if before and now and sizes.line and sizes.line[0] < 1:
            self.belief.mean[2:4] += math.log(now / before)
            self._believe(self.belief)
        self._last_foot = self.foot

    def measure(self, values: Sequence[float], variance: Sequence[float]) -> None:
        self._believe(kalman.update(self.belief, values, variance)[0])

    def detect(self, sighting: Sighting, crowding: float, interval: float) -> None:
        """`crowding` widens a detection's error: a box over two people fits neither."""
        if not self.seen:
            self.visibility = sighting.look.visibility
        measured, variances = as_state(sighting.box), []
        mean, spread = self.belief.mean.tolist(), self.belief.covariance.diagonal().tolist()
        for axis, sigma in enumerate(DETECTION_SIGMA):
            noise = (sigma * self.box[3] if axis < 2 else sigma) ** 2
            surprise = (measured[axis] - mean[axis]) ** 2 / (noise + spread[axis])
            variances.append(noise * crowding * (surprise / 3 if surprise > 3 else 1))
        self.measure(measured, variances)
        self.seen, self.missed_s = True, 0.0
        self.maturity = min(self.maturity + 0.05 + interval, 1)

    def confirm(self, time: float, pan: np.ndarray) -> None:
        mean = self.belief.mean
        self.fix = Fix(time, mean[:2] - pan, mean[4:6].copy(), self.box[2:])
        self.doubt = 0.0

    def learn_detected(self, picture: Picture, covers: Sequence[Cover], dt: float) -> None:
        self._unlearnt_s += dt
        if self._unlearnt_s > _LEARNING_INTERVAL_S:
            self.learn(Look(picture, self.box, covers), self._unlearnt_s, 1.0)
            self._unlearnt_s = 0.0

    def learn(self, look: Look, dt: float, trust: float) -> None:
        rate = -math.expm1(-dt / TEMPLATE_MEMORY_S)
        self.silhouette.learn(look, trust * rate, min(dt / PALETTE_MEMORY_S, 0.2))

    def become(self, newcomer: "Person") -> None:
        """Carries on from where a newcomer, who turned out to be this person, now is."""
        self._believe(newcomer.belief)
        self.silhouette.mean[:], self.fix = newcomer.silhouette.mean, newcomer.fix
        self.seen, self.visibility, self.margin = True, newcomer.visibility, newcomer.margin
        self.seen_time, self.missed_s, self.doubt = newcomer.seen_time, 0.0, 0.0
        self.maturity = min(self.maturity + newcomer.maturity, 1)
        self.hidden_by = None

    def estimate(self) -> Estimate:
        x, y, _, _, vx, vy, _, _ = self.belief.mean.tolist()
        covariance = self.belief.covariance[:4, :4].copy()  # the axes are independent
        covariance[2, 2] = covariance[3, 3]
        covariance[3, 3] = 1.0  # boxes are upright: the angle is unknown
        sure = min(0.6 + 1.5 * max(self.margin, 0), 1) * math.exp(-self.missed_s)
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
