"""Measures each overlap group once under each depth order, and filters over all of them."""

import math
from dataclasses import dataclass

import numpy as np

from ...config import Config, TargetConfig
from ...cues.template import Layer
from ...filters.kalman import Gaussian
from ...filters.shm import ShmFilter
from ...geometry.region import Region
from ...occlusion.depth_order import SURE
from ...occlusion.orders import (
    Group,
    Order,
    Pair,
    after_switch,
    overlap_groups,
    plausible_orders,
    record,
    switch_chance,
)
from ..base import Estimate, Method, Place
from .target import Measurement, ShmTarget


@dataclass
class _Joint:
    """A group's filter, with a block of state for each member."""

    filter: ShmFilter
    orders: list[Order]


class ShmMethod(Method):
    target_settings = ("owner",)

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._targets: dict[int, ShmTarget] = {}
        self._ids: dict[str, int] = {}
        self._joints: dict[tuple[int, ...], _Joint] = {}

    def add(self, target: int, region: Region, settings: TargetConfig, name: str) -> None:
        self._ids[name] = target
        self._targets[target] = ShmTarget(region, self.config, self._ids.get(settings.owner))

    def remove(self, target: int) -> None:
        del self._targets[target]
        self._leave_group(target)
        self._ids = {name: number for name, number in self._ids.items() if number != target}
        for other in self._targets.values():
            if other.owner == target:
                other.owner = None

    def relocate(self, target: int, place: Place) -> None:
        self._targets[target].relocate(place)
        self._leave_group(target)

    def update(self, frame: np.ndarray, dt: float) -> dict[int, Estimate]:
        targets = self._targets
        estimates: dict[int, Estimate] = {}
        overlapping: list[Pair] = []
        earlier, self._joints = self._joints, {}
        for target in targets.values():
            target.predict(frame, dt)
        for parts in (False, True):  # owners settle their order first
            boxes = {n: t.box for n, t in targets.items() if (t.owner is not None) == parts}
            groups = (
                overlap_groups(boxes) if self.config.shm.joint else [Group((n,), ()) for n in boxes]
            )
            for group in groups:
                estimates |= self._step(group, earlier.get(group.members), dt)
                overlapping += group.pairs
        self.depth.fade(dt, overlapping)
        self._inherit_order()
        self.mark_occluded(estimates)
        return estimates

    def _leave_group(self, target: int) -> None:
        self._joints = {group: j for group, j in self._joints.items() if target not in group}

    def _step(self, group: Group, joint: _Joint | None, dt: float) -> dict[int, Estimate]:
        members = [self._targets[number] for number in group.members]
        orders = plausible_orders(group, self._prior_odds, self.config.max_orders)
        rows = self._measure(group, orders)
        if joint is None:
            means, covariances = zip(*(target.belief for target in members), strict=True)
            shm = ShmFilter(np.array(means), np.array(covariances))
            prior = np.exp([[order.log_prior - orders[0].log_prior] for order in orders])
            transition = prior / prior.sum()
        else:
            shm, transition = joint.filter, self._transition(joint.orders, orders)
            for block, target in enumerate(members):
                moved = target.step.predict(
                    Gaussian(shm.means[:, block], shm.covariances[:, block])
                )
                shm.means[:, block], shm.covariances[:, block] = moved
                if target.bound(moved.mean[shm.best]):
                    target.clip(shm.means[:, block])

        identity = np.eye(members[0].cue.size)
        shm.update(
            np.array([[m.value for m in row] for row in rows]),
            np.array([[m.variance for m in row] for row in rows])[..., None] * identity,
            identity,
            transition,
            np.array([sum(m.log_evidence for m in row) for row in rows]),
        )
        weights = shm.probabilities.tolist()
        if len(members) > 1:
            self._joints[group.members] = _Joint(shm, orders)
            record(self.depth, orders, weights)

        even = self.config.shm.evenness  # Eq. 13
        clear = min(weights) * len(weights) >= even and max(weights) * len(weights) * even <= 1
        estimates = {}
        for block, (number, target) in enumerate(zip(group.members, members, strict=True)):
            measurement = rows[shm.best][block]
            belief = Gaussian(shm.estimate[block].copy(), shm.covariances[shm.best, block].copy())
            uncovered = not group.pairs or measurement.match.visible > 0.95
            target.adopt(belief, measurement, clear and uncovered, dt)
            estimates[number] = target.estimate(belief, measurement.match)
        return estimates

    def _measure(self, group: Group, orders: list[Order]) -> list[list[Measurement]]:
        """Front to back under each order. Those with the same layers in front share a result."""
        targets, rows = self._targets, []
        mean_area = sum(targets[n].box[2] * targets[n].box[3] for n in group.members) / len(
            group.members
        )
        known: dict[tuple[int, frozenset[int]], Measurement] = {}
        for order in orders:
            found: dict[int, Measurement] = {}
            for number in order.nearest_first:
                target = targets[number]
                front = frozenset(other for other in found if (other, number) in order.pairs)
                if (number, front) not in known:
                    layers = [(targets[n].layer[0], found[n].value) for n in front if found[n].seen]
                    importance = target.box[2] * target.box[3] / mean_area
                    known[number, front] = target.measure(
                        layers + self._nearer_owners(target), importance, not group.pairs
                    )
                found[number] = known[number, front]
            rows.append([found[number] for number in group.members])
        return rows

    def _transition(self, before: list[Order], after: list[Order]) -> np.ndarray:
        """Eq. 14, with the chance of a switch taken for each pair that it reverses."""
        odds = {}
        for a, b in after[0].pairs:
            chance = self._switch_chance(a, b)
            odds[a, b] = odds[b, a] = chance / (1 - chance)
        reverse = [{(back, front) for front, back in order.pairs} for order in before]
        table = np.array(
            [
                [math.prod(odds[p] for p in order.pairs & pairs) for pairs in reverse]
                for order in after
            ],
            float,
        )
        return table / np.maximum(table.sum(axis=0), 1)

    def _switch_chance(self, a: int, b: int) -> float:
        return switch_chance(
            self.config.shm.switch_chance, self._targets[a].box, self._targets[b].box
        )

    def _owners_odds(self, a: int, b: int) -> float:
        first, second = (self._targets[n].owner or n for n in (a, b))
        return (
            self.depth.log_odds(first, second)
            if (first, second) != (a, b) and first != second
            else 0.0
        )

    def _prior_odds(self, a: int, b: int) -> float:
        if abs(inherited := self._owners_odds(a, b)) > SURE:
            return math.copysign(math.inf, inherited)
        return after_switch(self.depth.log_odds(a, b), self._switch_chance(a, b))

    def _nearer_owners(self, part: ShmTarget) -> list[Layer]:
        if part.owner is None:
            return []
        return [
            other.layer
            for number, other in self._targets.items()
            if other.owner is None
            and other.measured
            and self.depth.log_odds(number, part.owner) > SURE
        ]

    def _inherit_order(self) -> None:
        for part, target in self._targets.items():
            for other in self._targets if target.owner else ():
                if abs(odds := self._owners_odds(part, other)) > SURE:
                    self.depth.set(part, other, odds)
