"""Measures each overlap group once under each depth order, and filters over all of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...config import Config, TargetConfig
from ...filters.kalman import Gaussian
from ...filters.shm import ShmFilter
from ...geometry.region import Region
from ...occlusion.depth_order import SURE
from ...occlusion.orders import Group, Order, Pair, overlap_groups, record
from ...occlusion.prior import OrderPrior
from ..base import Estimate, Method, Place
from .correlation import CorrelationProcess
from .measurement import Measurement, MeasurementProcess, Prediction
from .template import TemplateProcess


@dataclass
class _Joint:
    """A group's filter, with a block of state for each member."""

    filter: ShmFilter
    orders: list[Order]


class ShmMethod(Method):
    target_settings = ("owner",)

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._process: MeasurementProcess = (
            TemplateProcess(config) if config.shm.uses_template else CorrelationProcess(config)
        )
        self._ids: dict[str, int] = {}
        self._owners: dict[int, int] = {}  # of the targets that are parts
        self._joints: dict[tuple[int, ...], _Joint] = {}

    def add(self, target: int, region: Region, settings: TargetConfig, name: str) -> None:
        self._process.add(target, region)
        self._ids[name] = target
        if settings.owner in self._ids:
            self._owners[target] = self._ids[settings.owner]

    def remove(self, target: int) -> None:
        self._process.remove(target)
        self._leave_group(target)
        self._ids = {name: number for name, number in self._ids.items() if number != target}
        self._owners = dict(pair for pair in self._owners.items() if target not in pair)

    def interrupt(self, size: tuple[int, int]) -> None:
        self._process.interrupt(size)

    def relocate(self, target: int, place: Place) -> None:
        self._process.relocate(target, place)
        self._leave_group(target)

    def update(self, frame: np.ndarray, dt: float) -> dict[int, Estimate]:
        predictions = self._process.predict(frame, dt)
        estimates: dict[int, Estimate] = {}
        overlapping: list[Pair] = []
        earlier, self._joints = self._joints, {}
        for parts in (False, True):  # owners settle their order first
            boxes = {n: p.box for n, p in predictions.items() if (n in self._owners) == parts}
            prior = OrderPrior(self.depth, boxes, self.config.shm.switch_chance, self._inherited())
            alone = [Group((number,), ()) for number in boxes]
            for group in overlap_groups(boxes) if self.config.shm.joint else alone:
                orders = prior.orders(group, self.config.max_orders)
                outsiders = {n: self._nearer_owners(n, estimates) for n in group.members}
                rows = self._process.measure(group, orders, outsiders)
                shm = _filtered(earlier.get(group.members), predictions, group, orders, rows, prior)
                estimates |= self._conclude(group, _Joint(shm, orders))
                overlapping += group.pairs
        self.depth.fade(dt, overlapping)
        for (front, back), log_odds in self._inherited().items():
            self.depth.set(front, back, log_odds)
        self.mark_occluded(estimates)
        return estimates

    def _leave_group(self, target: int) -> None:
        self._joints = {group: j for group, j in self._joints.items() if target not in group}

    def _conclude(self, group: Group, joint: _Joint) -> dict[int, Estimate]:
        shm = joint.filter
        weights = shm.probabilities.tolist()
        if group.pairs:
            self._joints[group.members] = joint
            record(self.depth, joint.orders, weights)
        even, count = self.config.shm.evenness, len(weights)  # Eq. 13
        is_even = min(weights) * count >= even and max(weights) * count * even <= 1
        means, covariances = shm.estimate.copy(), shm.covariances[shm.best].copy()
        return {
            number: self._process.adopt(number, Gaussian(mean, covariance), shm.best, is_even)
            for number, mean, covariance in zip(group.members, means, covariances, strict=True)
        }

    def _inherited(self) -> dict[Pair, float]:
        """The (front, back) pairs that follow from the order of owners, with their log odds."""
        known = {}
        for part, owner in self._owners.items():
            for other in self._ids.values():
                odds = self.depth.log_odds(owner, self._owners.get(other, other))
                if abs(odds) > SURE:
                    known[(part, other) if odds > 0 else (other, part)] = abs(odds)
        return known

    def _nearer_owners(self, number: int, estimates: Mapping[int, Estimate]) -> list[int]:
        if number not in self._owners or not self.config.shm.joint:
            return []
        seen = (n for n, e in estimates.items() if e.measured and n not in self._owners)
        return list(filter(self.depth.in_front_of(self._owners[number]), seen))


def _filtered(
    earlier: _Joint | None,
    predictions: Mapping[int, Prediction],
    group: Group,
    orders: Sequence[Order],
    rows: Sequence[Mapping[int, Measurement]],
    prior: OrderPrior,
) -> ShmFilter:
    """The group's filter after Eqs. 9 to 12."""
    members = [predictions[number] for number in group.members]
    if earlier:
        shm, transition = earlier.filter, prior.transition(earlier.orders, orders)
        for block, member in enumerate(members):
            _advance(shm, block, member)
    else:
        means, covariances = zip(*(member.belief for member in members), strict=True)
        shm = ShmFilter(np.array(means), np.array(covariances))
        chances = np.exp([[order.log_prior - orders[0].log_prior] for order in orders])
        transition = chances / chances.sum()
    table = [[row[number] for number in group.members] for row in rows]
    identity = np.eye(len(table[0][0].value))
    shm.update(
        np.array([[m.value for m in row] for row in table]),
        np.array([[m.variance for m in row] for row in table])[..., None] * identity,
        identity,
        transition,
        np.array([sum(m.log_evidence for m in row) for row in table]),
    )
    return shm


def _advance(shm: ShmFilter, block: int, member: Prediction) -> None:
    """Predicts every hypothesis. All share what else has moved the target, such as the camera."""
    estimate = Gaussian(shm.estimate[block], shm.covariances[shm.best, block])
    correction = member.belief.mean - member.step.predict(estimate).mean
    moved = member.step.predict(Gaussian(shm.means[:, block], shm.covariances[:, block]))
    shm.means[:, block], shm.covariances[:, block] = moved.mean + correction, moved.covariance
