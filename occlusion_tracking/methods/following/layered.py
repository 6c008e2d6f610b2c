"""A followed target that can be tried behind different occluders before it commits to any."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ... import _native
from ...config import Config
from ...cues.frame import Frame
from ...cues.match import CLEAR, ResponseMap
from ...cues.template import SHARPNESS, Layer
from ...filters.kalman import Gaussian
from ...geometry.oriented_box import Gains, OrientedBox
from ...geometry.region import Region
from ..base import Estimate
from .covers import Occluder
from .motion import Observation
from .neighbours import Neighbours
from .patch import CarriedPatch, Fit
from .target import FollowedTarget

SCORE_SHARPNESS = 10.0  # log odds for a unit of score, on a target that is wholly exposed
_MIN_EXPOSURE = 0.3  # for a match to say where the target is
_SURE = 0.6  # the trust in a patch's fit from which it overrules the other cues


class Hypothesis(NamedTuple):
    box: OrientedBox
    quality: float  # from 0 to 1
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
        return Occluder(self.cover(box), self.patch.layer(box))

    def predict(self, frame: Frame) -> None:
        super().predict(frame)
        self._frame, self.is_new = frame, False
        self.patch.look(frame.image, self.follower.motion.box)

    def hypothesise(self, nearer: Sequence[Occluder], crowded: bool) -> Hypothesis:
        match = self.follower.look(self._frame, [o.cover for o in nearer], crowded)
        shows = match.quality > 0 and match.parts.exposure > _MIN_EXPOSURE
        box = match.box if shows else self.follower.motion.box
        fit = self._fit_patch(box, [o.layer for o in nearer], crowded)
        trust = fit.sureness * self.patch.weight
        box, shows = box.towards(fit.box, Gains(), trust), shows or trust > _SURE
        occluder = Occluder(self.cover(box), (self.patch.cue.views[0], fit.match.parameters))
        by_score = SCORE_SHARPNESS * match.parts.exposure * (match.score - CLEAR)
        return Hypothesis(
            box,
            max(match.quality, trust),
            self.follower.appearance.responses(),
            shows,
            occluder if shows or self.estimate.measured or self.is_awaited else None,
            by_score + SHARPNESS * self.patch.weight * fit.match.evidence,
        )

    def observe(self, neighbours: Neighbours, front: Sequence[Layer]) -> Observation:
        """`front` are the layers of the nearer neighbours."""
        self._neighbours, self.crowded = neighbours, neighbours.crowded
        if self.is_new:
            return self.observation
        follower = self.follower
        box, quality, is_there = follower.observe(self._frame, neighbours)
        fit = self._fit_patch(box if quality else follower.motion.box, front, neighbours.crowded)
        self.patch.adopt(fit := self.patch.refit(fit, front))
        trust = fit.sureness * self.patch.weight
        if is_there and not follower.causes.is_seen and trust > _SURE:
            follower.confirm()
        box = box.towards(fit.box, Gains(), trust) if quality else fit.box
        self.observation = Observation(box, max(quality, trust), is_there)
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

    def _fit_patch(self, box: OrientedBox, front: Sequence[Layer], crowded: bool) -> Fit:
        """Beside others, a rigid target is sought from its prediction: the box may be a twin's."""
        if crowded and self.patch.weight > 0.5:
            motion = self.follower.motion
            fit = self.patch.fit(motion.box, front, math.sqrt(motion.belief.covariance.item(0)))
            if fit.sureness:
                return fit
        return self.patch.fit(box, front)
