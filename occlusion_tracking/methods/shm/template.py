"""The paper's measurement (its section 3): a reference patch, matched behind the nearer layers."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np

from ...config import Config
from ...cues.template import SHARPNESS, Layer, Match, TemplateCue
from ...filters.kalman import Gaussian
from ...geometry.region import Region
from ...occlusion.orders import Group, Order, front_to_back, importances
from ..base import Estimate, Place
from ..region_target import DOUBT, RegionTarget
from .measurement import MAX_DEVIATION, Measurement, MeasurementProcess, Prediction

MIN_DEVIATION = 0.05  # pixels; Eq. 7 alone runs from zero to infinity
WIDE_REACH = 0.9  # radii
UNCOVERED = 0.95  # the visible share from which a reference may adapt during an overlap


class _Found(NamedTuple):
    match: Match
    seen: bool
    measurement: Measurement


class TemplateProcess(MeasurementProcess):
    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._targets: dict[int, _Target] = {}
        self._rows: list[dict[int, _Found]] = []  # of the latest group, by order
        self._dt = 0.0

    def add(self, number: int, region: Region) -> None:
        self._targets[number] = _Target(region, self.config)

    def remove(self, number: int) -> None:
        del self._targets[number]

    def relocate(self, number: int, place: Place) -> None:
        self._targets[number].relocate(place)

    def predict(self, frame: np.ndarray, dt: float) -> dict[int, Prediction]:
        self._dt = dt
        return {number: target.predict(frame, dt) for number, target in self._targets.items()}

    def measure(
        self, group: Group, orders: Sequence[Order], outsiders: Mapping[int, Sequence[int]]
    ) -> list[dict[int, Measurement]]:
        targets = self._targets
        weights = importances({number: targets[number].box for number in group.members})

        def behind(number: int, front: dict[int, _Found]) -> _Found:
            layers = [targets[n].layer(f.match.parameters) for n, f in front.items() if f.seen]
            layers += [targets[n].layer(targets[n].belief.mean) for n in outsiders[number]]
            return targets[number].measure(layers, weights[number], not group.pairs)

        self._rows = front_to_back(orders, behind)
        return [{n: found.measurement for n, found in row.items()} for row in self._rows]

    def adopt(self, number: int, belief: Gaussian, order: int, is_even: bool) -> Estimate:
        target, row = self._targets[number], self._rows[order]
        uncovered = len(row) == 1 or row[number].match.visible > UNCOVERED
        target.adopt(belief, row[number], is_even and uncovered, self._dt)
        return target.estimate(belief, row[number].match)


class _Target(RegionTarget):
    def __init__(self, region: Region, config: Config) -> None:
        super().__init__(TemplateCue(region, config.shm.warp), config.agility)
        self.config = config.shm
        self.belief = self.first_belief()
        self.box = region.box
        self._turns = cycle((1, -1, 2, -2))  # deviations
        pixels = ([1.0, 1.0] + [self.cue.radius] * 6)[: self.cue.size]
        self._least = [(MIN_DEVIATION / unit) ** 2 for unit in pixels]
        self._most = [(MAX_DEVIATION / unit) ** 2 for unit in pixels]

    def layer(self, state: np.ndarray) -> Layer:
        return self.cue.views[0], state[: self.cue.size]

    def relocate(self, place: Place) -> None:
        self.belief, self.measured = self.belief_at(place), False

    def predict(self, frame: np.ndarray, dt: float) -> Prediction:
        step = self.motion(dt, self.belief.mean)
        if self.started:
            self.belief = step.predict(self.belief)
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
        return Prediction(self.box, self.belief, step)

    def measure(self, front: Sequence[Layer], importance: float, alone: bool) -> _Found:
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
        return _Found(match, seen, Measurement(value, variance, evidence))

    def adopt(self, belief: Gaussian, found: _Found, clear: bool, dt: float) -> None:
        self.belief, self.measured = belief, found.seen
        self.bound(belief.mean)
        self.adapt(self._window, found.match, clear, dt, self.config.memory_s)
