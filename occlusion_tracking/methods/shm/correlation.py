"""Measures each target's centre with the masked correlation cue, once under each order."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ...config import Config
from ...filters.kalman import Gaussian
from ...geometry.region import Region
from ...occlusion.orders import Group, Order, importances
from ..base import Estimate, Place
from ..following.followers import Followers
from ..following.motion import Observation
from .measurement import MAX_DEVIATION, Measurement, MeasurementProcess, Prediction

_NEIGHBOURS_PULL = 0.02  # sizes: the error that a target close by adds to even the best match


class CorrelationProcess(MeasurementProcess):
    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._followers = Followers(config, config.shm.joint)

    def add(self, number: int, region: Region) -> None:
        self._followers.add(number, region)

    def remove(self, number: int) -> None:
        self._followers.remove(number)

    def relocate(self, number: int, place: Place) -> None:
        self._followers.relocate(number, place)

    def interrupt(self, size: tuple[int, int]) -> None:
        self._followers.interrupt(size)

    def predict(self, frame: np.ndarray, dt: float) -> dict[int, Prediction]:
        self._followers.predict(frame, dt)
        motions = {n: target.follower.motion for n, target in self._followers.targets.items()}
        return {n: Prediction(m.box.box, m.belief, m.step) for n, m in motions.items()}

    def measure(
        self, group: Group, orders: Sequence[Order], outsiders: Mapping[int, Sequence[int]]
    ) -> list[dict[int, Measurement]]:
        targets = self._followers.targets
        weights = importances({number: targets[number].estimate.box for number in group.members})
        rows = self._followers.observe_under(orders, weights, {}, outsiders)
        return [{n: self._measurement(n, *found) for n, found in row.items()} for row in rows]

    def adopt(self, number: int, belief: Gaussian, order: int, is_even: bool) -> Estimate:
        return self._followers.conclude(number, self.config.shm.memory_s, belief)

    def _measurement(self, number: int, found: Observation, log_evidence: float) -> Measurement:
        target = self._followers.targets[number]
        motion = target.follower.motion
        box = found.box if found.quality else motion.box
        variance = found.variance if found.quality else MAX_DEVIATION**2
        variance += target.crowded * (_NEIGHBOURS_PULL * box.size) ** 2
        # Without its volume, Eq. 9's density compares orders that see more or less of the target.
        log_evidence += math.log(motion.belief.covariance.item(0) + variance)
        if not found.is_there:
            log_evidence -= math.log(self.config.shm.occlusion_penalty)
        return Measurement(box[:2], (variance, variance), log_evidence)
