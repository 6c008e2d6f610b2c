"""Sequential Monte Carlo over states, views and the occlusion relation, group by group."""

import numpy as np

from ... import _native
from ...config import Config, TargetConfig
from ...cues.template import SHARPNESS, Layer
from ...filters import particles
from ...geometry.region import Region
from ...occlusion.orders import Group, Order, Pair, overlap_groups, record
from ...occlusion.prior import OrderPrior
from ..base import Estimate, Method, Place
from . import likelihood
from .target import DbnTarget

ORDER_SAMPLES = 24
FOCUS = 10 / SHARPNESS  # a particle this far behind the best will not survive anyway


class DbnMethod(Method):
    target_settings = ("views", "view_transitions")

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._targets: dict[int, DbnTarget] = {}
        self._permutation = self.rng.permutation(config.dbn.particles)

    def add(self, target: int, region: Region, settings: TargetConfig, name: str) -> None:
        self._targets[target] = DbnTarget(region, settings, self.config, self.rng)

    def remove(self, target: int) -> None:
        del self._targets[target]

    def relocate(self, target: int, place: Place) -> None:
        self._targets[target].relocate(place)

    def update(self, frame: np.ndarray, dt: float) -> dict[int, Estimate]:
        estimates = {}
        overlapping: list[Pair] = []
        for target in self._targets.values():
            target.predict(frame, dt)
        boxes = {number: target.box for number, target in self._targets.items()}
        prior = OrderPrior(self.depth, boxes, self.config.dbn.switch_chance)
        for group in overlap_groups(boxes):
            orders = prior.orders(group, self.config.max_orders)
            weights = self._weigh(group, orders)
            record(self.depth, orders, weights.tolist())
            overlapping += group.pairs

            best, layers = orders[weights.argmax()], dict[int, Layer]()
            for number in best.nearest_first:
                front = [layer for other, layer in layers.items() if (other, number) in best.pairs]
                estimates[number], layer = self._targets[number].conclude(
                    front, not group.pairs, dt
                )
                if estimates[number].measured:
                    layers[number] = layer
        self.depth.fade(dt, overlapping)
        self.mark_occluded(estimates)
        return estimates

    def _shuffle(self, values: np.ndarray) -> np.ndarray:
        """One fixed permutation from a random start, which is much faster than a new one."""
        return values.take(self._permutation - self.rng.integers(len(values)))

    def _weigh(self, group: Group, orders: list[Order]) -> np.ndarray:
        """Weighs and resamples the group's particles. Returns the probability of each order."""
        members = [self._targets[number] for number in group.members]
        ranks = np.array(
            [[o.nearest_first.index(n) for n in group.members] for o in orders], np.int32
        )
        areas = np.array([target.box[2] * target.box[3] for target in members])
        importance, count = areas / areas.mean(), self.config.dbn.particles
        log_prior = np.array([order.log_prior for order in orders])
        # Unlikely orders are drawn more often than their due, and weighted down to match.
        proposal = 0.8 * particles.normalise(log_prior) + 0.2 / len(orders)
        relation = self._shuffle(particles.resample(proposal, self.rng, count))
        correction = (log_prior - np.log(proposal))[relation]
        everyone = list(range(len(members)))

        def scores(
            among: list[int], relation: np.ndarray, rows: np.ndarray | slice = slice(None)
        ) -> np.ndarray:
            """Among `everyone` all scores are complete; otherwise only the first member's."""
            layers, depths = (
                [(*members[index].member(rows), index) for index in among],
                ranks[:, among].take(relation, 0),
            )
            focus = 0 if among is everyone else FOCUS
            return _native.score_jointly(
                layers, members[0].cue.size, depths, importance[among], False, focus
            )

        if self.config.dbn.sampling == "joint":
            fit = likelihood.of_all(scores(everyone, relation), importance)
            weights = particles.normalise(fit + correction)
            chosen = self._shuffle(particles.resample(weights, self.rng))
            for target in members:
                target.select(chosen)
            return np.bincount(relation, weights, len(orders))

        # One target at a time, so that the particles needed do not multiply with the targets.
        for number in orders[0].nearest_first:
            index = group.members.index(number)
            touching = [
                group.members.index(a + b - number) for a, b in group.pairs if number in (a, b)
            ]
            fit = likelihood.of_one(scores([index, *touching], relation), 0)
            chosen = particles.resample(particles.normalise(fit + correction), self.rng)
            chosen = self._shuffle(chosen)  # pairs it afresh with the others' particles
            members[index].select(chosen)
            relation, correction = relation[chosen], np.zeros(count)
        if not group.pairs:
            return np.ones(1)
        # Eq. 2 is surer from every order on a few of the particles than from counting them all.
        relation, rows = np.divmod(np.arange(len(orders) * ORDER_SAMPLES), ORDER_SAMPLES)
        evidence = scores(everyone, relation, rows)[0].sum(axis=0).reshape(len(orders), -1)
        return particles.normalise(log_prior + SHARPNESS * evidence.mean(axis=1))
