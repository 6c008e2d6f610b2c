"""Sequential Monte Carlo over states, views and the occlusion relation, group by group."""

import numpy as np

from ...config import Config, TargetConfig
from ...cues.template import Layer
from ...geometry.region import Region
from ...occlusion.orders import Group, Order, Pair, overlap_groups, record
from ...occlusion.prior import OrderPrior
from ..base import Estimate, Method, Place
from ..following.covers import Occluder
from ..following.followers import Followers
from .correlation import CorrelationTarget
from .likelihood import GroupLikelihood
from .sampling import Sampler
from .target import DbnTarget
from .template import TemplateTarget


class DbnMethod(Method):
    target_settings = ("views", "view_transitions")

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._templated: dict[int, TemplateTarget] = {}
        self._correlated: dict[int, CorrelationTarget] = {}
        self._followers = Followers(config)  # of the latter
        self._sampler = Sampler(config.dbn, self.rng)

    def add(self, target: int, region: Region, settings: TargetConfig, name: str) -> None:
        if settings.views or self.config.dbn.uses_template:
            self._templated[target] = TemplateTarget(region, settings, self.config, self.rng)
        else:
            self._followers.add(target, region)

    def remove(self, target: int) -> None:
        self._templated.pop(target, None)
        self._correlated.pop(target, None)
        self._followers.remove(target)

    def interrupt(self, size: tuple[int, int]) -> None:
        self._followers.interrupt(size)

    def relocate(self, target: int, place: Place) -> None:
        if target in self._templated:
            self._templated[target].relocate(place)
        else:
            self._followers.relocate(target, place)

    def update(self, frame: np.ndarray, dt: float) -> dict[int, Estimate]:
        targets = self._predict(frame, dt)
        boxes = {number: target.box for number, target in targets.items()}
        prior = OrderPrior(self.depth, boxes, self.config.dbn.switch_chance)
        estimates: dict[int, Estimate] = {}
        overlapping: list[Pair] = []
        for group in overlap_groups(boxes):
            orders = prior.orders(group, self.config.max_orders)
            hypotheses = self._followers.hypothesise(orders, self._occluders(group), {})
            weights = self._sampler.weigh(GroupLikelihood(group, targets, orders, hypotheses))
            record(self.depth, orders, weights.tolist())
            estimates |= self._conclude(group, orders[weights.argmax()], dt)
            overlapping += group.pairs
        self.depth.fade(dt, overlapping)
        self.mark_occluded(estimates)
        return estimates

    def _predict(self, frame: np.ndarray, dt: float) -> dict[int, DbnTarget]:
        for templated in self._templated.values():
            templated.predict(frame, dt)
        for correlated in self._correlated.values():
            correlated.renew()
        self._followers.predict(frame, dt)
        for number, followed in self._followers.targets.items():
            if followed.is_new:
                self._correlated[number] = CorrelationTarget(followed, self.config.dbn, self.rng)
            else:
                self._correlated[number].predict()
        return {**self._templated, **self._correlated}

    def _occluders(self, group: Group) -> dict[int, Occluder]:
        """Those with templates, as the others must allow for them."""
        if self._correlated.keys().isdisjoint(group.members):
            return {}
        templated = {n: self._templated[n] for n in group.members if n in self._templated}
        return {n: Occluder.of(t.cue, t.belief.mean) for n, t in templated.items() if t.measured}

    def _conclude(self, group: Group, order: Order, dt: float) -> dict[int, Estimate]:
        """Each member's estimate under the likeliest order, from front to back."""
        estimates: dict[int, Estimate] = {}
        for number in order.nearest_first:
            front = [other for other in order.in_front_of(number) if estimates[other].measured]
            if templated := self._templated.get(number):
                rivals = group.overlapping(number)
                estimates[number] = templated.conclude(
                    [self._layer(other) for other in front],
                    [self._layer(other) for other in rivals if self._is_measured(other)],
                    not group.pairs,
                    dt,
                )
            else:
                correlated = self._correlated[number]
                correlated.settle()
                posterior = correlated.polish(
                    self._followers.observe(number, front, self._occluders(group))
                )
                estimates[number] = self._followers.conclude(
                    number, self.config.dbn.memory_s, posterior
                )
        return estimates

    def _layer(self, number: int) -> Layer:
        if number in self._templated:
            return self._templated[number].layer
        followed = self._followers.targets[number]
        return followed.patch.layer(followed.follower.motion.box)

    def _is_measured(self, number: int) -> bool:
        if number in self._templated:
            return self._templated[number].measured
        return self._followers.targets[number].estimate.measured
