"""One target of the SHM method, and its measurement behind given layers (the paper's section 3)."""

import math
from collections.abc import Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np

from ...config import Config
from ...cues.template import SHARPNESS, Layer, Match, TemplateCue
from ...filters.kalman import Gaussian
from ...geometry.region import Region
from ..base import Place
from ..region_target import DOUBT, RegionTarget

MIN_DEVIATION, MAX_DEVIATION = 0.05, 1e3  # pixels; Eq. 7 alone runs from zero to infinity
WIDE_REACH = 0.9  # radii


class Measurement(NamedTuple):
    match: Match
    seen: bool
    value: np.ndarray  # y
    variance: list[float]  # the diagonal of R
    log_evidence: float  # what the pixels add to Eq. 9


class ShmTarget(RegionTarget):
    def __init__(self, region: Region, config: Config, owner: int | None) -> None:
        super().__init__(TemplateCue(region, config.shm.warp), config.agility)
        self.config, self.owner = config.shm, owner
        self.belief = self.first_belief()
        self.box = region.box
        self._turns = cycle((1, -1, 2, -2))  # deviations
        pixels = ([1.0, 1.0] + [self.cue.radius] * 6)[: self.cue.size]
        self._least = [(MIN_DEVIATION / unit) ** 2 for unit in pixels]
        self._most = [(MAX_DEVIATION / unit) ** 2 for unit in pixels]

    @property
    def layer(self) -> Layer:
        return self.cue.views[0], self.belief.mean[: self.cue.size]

    def relocate(self, place: Place) -> None:
        self.belief, self.measured = self.belief_at(place), False

    def predict(self, frame: np.ndarray, dt: float) -> None:
        self.step = self.motion(dt, self.belief.mean)
        if self.started:
            self.belief = self.step.predict(self.belief)
            self.bound(self.belief.mean)
            self.box = self.cue.outline(self.belief.mean)[1]
        self._turn = next(self._turns)
        self._frame, self._reach = frame, self.reach(self.belief.covariance)
        self._window = self.cue.window(
            frame, self.box, self._reach, self.cue.scale(self.belief.mean)
        )
        if not self.started:
            self.belief = self.first_belief()
            self.cue.start(self._window, self.cue.initial)

    def measure(self, front: Sequence[Layer], importance: float, alone: bool) -> Measurement:
        cue = self.cue
        match = cue.match(self._window, self.belief, self._reach if self.started else 0, front)
        wide = WIDE_REACH * self._radius
        if alone and self._reach < wide and cue.merit(match) < DOUBT:
            self._reach = wide
            self._window = cue.window(self._frame, self.box, wide, cue.scale(self.belief.mean))
            match = max(
                match, cue.match(self._window, self.belief, wide, front), key=lambda m: m.evidence
            )
        if not self.measured and cue.size > 2 and not self.sees(match):
            # The search covers positions only, so frames take turns at other angles.
            turned = self.belief.mean.copy()
            turned[2] += self._turn * min(math.sqrt(self.belief.covariance.item(2, 2)), 0.5)
            retry = cue.match(
                self._window, Gaussian(turned, self.belief.covariance), self._reach, front
            )
            match = retry if self.sees(retry) else match

        seen = self.sees(match) or not self.config.joint
        if seen:
            value, error = match.parameters, match.error / max(match.visible, 0.01)
            variance = [
                max(least, min(most, unit * error))
                for unit, least, most in zip(match.variance, self._least, self._most, strict=True)
            ]
        else:
            value, variance = self.belief.mean[: cue.size], self._most
        # With the volume of R, Eq. 9's density becomes Laplace's approximation of the image's
        # likelihood, and hypotheses that see more or less of the target can be compared.
        evidence = SHARPNESS * importance * match.evidence + math.log(math.prod(variance)) / 2
        if not seen:
            evidence -= cue.size / 2 * math.log(self.config.occlusion_penalty)
        return Measurement(match, seen, value, variance, evidence)

    def adopt(self, belief: Gaussian, measurement: Measurement, clear: bool, dt: float) -> None:
        self.belief, self.measured = belief, measurement.seen
        self.bound(belief.mean)
        self.adapt(self._window, measurement.match, clear, dt, self.config.memory_s)
