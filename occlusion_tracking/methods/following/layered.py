"""A followed target that can be tried behind different occluders before it commits to any."""

from collections.abc import Sequence
from typing import NamedTuple

from ... import _native
from ...config import Config
from ...cues.frame import Frame
from ...cues.match import CLEAR, Match, ResponseMap
from ...cues.template import SHARPNESS, Layer
from ...filters.kalman import Gaussian
from ...geometry.oriented_box import Gains
from ...geometry.region import Region
from ..base import Estimate
from .covers import Occluder
from .motion import Observation
from .neighbours import Neighbours
from .patch import CarriedPatch
from .target import FollowedTarget

SCORE_SHARPNESS = 10.0  # log odds for a unit of score, on a target that is wholly exposed
_MIN_EXPOSURE = 0.3  # for a match to say where the target is
_CONFIRMS = 0.6  # the weight of a patch's fit that rules out an untracked cover


class Hypothesis(NamedTuple):
    match: Match
    responses: ResponseMap
    shows: bool
    occluder: Occluder | None  # none if nobody knows where it is
    log_evidence: float  # against its being wholly hidden


class LayeredTarget(FollowedTarget):
    """Its step is `predict`, any number of `hypothesise`, `observe`, and `conclude`."""

    def __init__(self, frame: Frame, region: Region, config: Config) -> None:
        # A view of its own, for others are observed between its observation and its search.
        super().__init__(_native.View(), frame, region, config)
        self.patch = CarriedPatch(frame.image, region, self.follower.motion.box)
        self.observation = Observation(self.follower.motion.box, 1.0, True)  # the latest
        self.is_new = True  # still in the frame that it was marked in
        self._frame, self._neighbours = frame, Neighbours()

    @property
    def layer(self) -> Layer:
        """Where it was last observed."""
        return self.patch.cue.views[0], self.patch.latest.parameters

    def occluder(self) -> Occluder:
        """Where it was last estimated or predicted."""
        box = self.follower.motion.box
        return Occluder(self.cover(box), (self.patch.cue.views[0], self.patch.warp(box)))

    def predict(self, frame: Frame) -> None:
        super().predict(frame)
        self._frame, self.is_new = frame, False
        self.patch.look(frame.image, self.follower.motion.box)

    def hypothesise(self, nearer: Sequence[Occluder], crowded: bool) -> Hypothesis:
        match = self.follower.look(self._frame, [o.cover for o in nearer], crowded)
        shows = match.quality > 0 and match.parts.exposure > _MIN_EXPOSURE
        box = match.box if shows else self.follower.motion.box
        patch = self.patch.match(box, [o.layer for o in nearer])
        occluder = Occluder(self.cover(box), (self.patch.cue.views[0], patch.parameters))
        by_score = SCORE_SHARPNESS * match.parts.exposure * (match.score - CLEAR)
        return Hypothesis(
            match,
            self.follower.appearance.responses(),
            shows,
            occluder if shows or self.estimate.measured or self.is_awaited else None,
            by_score + SHARPNESS * self.patch.weight * patch.evidence,
        )

    def observe(self, neighbours: Neighbours, front: Sequence[Layer]) -> Observation:
        """`front` are the layers of the nearer neighbours."""
        self._neighbours, self.crowded = neighbours, neighbours.crowded
        if self.is_new:
            return self.observation
        box, quality, is_there = self.follower.observe(self._frame, neighbours)
        fitted, weight = self.patch.fit(box if quality else self.follower.motion.box, front)
        box = box.towards(fitted, Gains(), weight) if quality else fitted
        causes = self.follower.causes
        if is_there and not causes.is_seen and weight > _CONFIRMS:
            self.follower.confirm()
        self.observation = Observation(box, max(quality, weight), is_there)
        return self.observation

    def conclude(self, memory_s: float, posterior: Gaussian | None) -> Estimate:
        """`memory_s` is the patch's, and `posterior` is as for `BoxMotion.update`."""
        if self.is_new:
            return self.estimate
        follower, dt = self.follower, self._frame.dt
        follower.motion.update(self.observation, dt, posterior)
        is_clear = follower.is_sure and not self._neighbours.nearer
        self.patch.learn(is_clear, dt, memory_s)
        follower.review(self._frame, self._neighbours)
        return self.report(dt)
