"""One joint measurement for each group of overlapping bodies, fed to their Kalman filters."""

import math
from dataclasses import replace

import numpy as np

from ...config import Config, TargetConfig
from ...cues.template import Match
from ...geometry.polygons import enclosing, intersection
from ...geometry.region import Region
from ...occlusion.orders import Group, Order, Pair, importances, overlap_groups, record
from ...occlusion.prior import OrderPrior
from ..base import Estimate, Method, Place
from ..following.followers import Followers
from . import baselines
from .appearance import Appearance
from .body import Body
from .part import Part, modalities_named
from .sampling import measure

JERK_COST = 5.0  # the log odds against a move far outside the prediction


class JlfMethod(Method):
    target_settings = ("cues", "freedom", "parent", "hinge", "depth_group", "behind", "in_front_of")

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._parts: dict[int, Part] = {}
        self._body_of: dict[Part, Body] = {}  # a new part is alone until its first frame
        self._fixed: set[Pair] = set()
        self._followers = Followers(config)  # of the parts that have the appearance cue
        modalities_named(config.jlf.cues, "jlf.cues")

    def add(self, target: int, region: Region, settings: TargetConfig, name: str) -> None:
        part = Part(target, name, region, settings, self.config)
        ordered = settings.behind or settings.in_front_of
        for other in self._parts.values():
            shared = settings.depth_group and settings.depth_group == other.settings.depth_group
            if shared or (other.name == settings.parent and not (ordered or settings.depth_group)):
                part.peers = other.peers
        self._parts[target], self._body_of[part] = part, Body(part)
        if part.appearance:
            self._followers.add(target, region)
        self._fix_orders()

    def remove(self, target: int) -> None:
        self._followers.remove(target)
        part = self._parts.pop(target)
        if (body := self._body_of.pop(part)).parts[0] is not part:
            body.unlink(part)
        self._fix_orders()

    def interrupt(self, size: tuple[int, int]) -> None:
        self._followers.interrupt(size)

    def relocate(self, target: int, place: Place) -> None:
        part = self._parts[target]
        part.measured = False
        if part.appearance:
            self._followers.relocate(target, place)
        if (body := self._body_of[part]).parts[0] is part:  # its linked parts go with it
            body.relocate(place)

    def update(self, frame: np.ndarray, dt: float) -> dict[int, Estimate]:
        bodies = self._predict(frame, dt)
        matches: dict[Part, Match] = {}
        pairs: set[Pair] = set()
        boxes = {
            index: enclosing([part.box for part in body.parts]) for index, body in enumerate(bodies)
        }
        for group in overlap_groups(boxes):
            members = [bodies[index] for index in group.members]
            if self.config.jlf.filter == "jlf":
                found, ordered = self._measure_jointly(members, frame)
                pairs |= ordered
            else:
                found = baselines.associate(members, self.config.jlf, self.rng)
                for part, match in found.items():
                    part.measured = part.sees(match)
            matches |= found
        self._link_newcomers()
        estimates: dict[int, Estimate] = {}
        for body in self._bodies():
            estimates |= self._conclude(body, matches, pairs, dt)
        self.depth.fade(dt, pairs)
        for near, far in self._fixed:
            self.depth.set(near, far, math.inf)
        self.mark_occluded(estimates)
        return estimates

    def _bodies(self) -> list[Body]:
        return list(dict.fromkeys(self._body_of.values()))

    def _predict(self, frame: np.ndarray, dt: float) -> list[Body]:
        self._followers.predict(frame, dt)
        for number, followed in self._followers.targets.items():
            if appearance := self._parts[number].appearance:
                appearance.followed = followed
        bodies = self._bodies()
        for body in bodies:
            if body.parts[0].started:
                body.predict(dt)
                body.follow_root()
            body.look(frame)
        return bodies

    def _link_newcomers(self) -> None:
        """After the parent is measured, or its prediction's error would stay in the link."""
        for part in self._parts.values():
            if part.settings.parent and self._body_of[part].parts[0] is part:
                parent = next(p for p in self._body_of if p.name == part.settings.parent)
                self._body_of[part] = self._body_of[parent]
                self._body_of[part].link(part, parent)

    def _fix_orders(self) -> None:
        """Every (near, far) pair that the settings fix, directly or through others."""
        ids = {part.name: number for number, part in self._parts.items()}
        farther: dict[int, set[int]] = {number: set() for number in self._parts}
        for number, part in self._parts.items():
            farther[number] |= {ids[name] for name in part.settings.in_front_of if name in ids}
            for name in ids.keys() & part.settings.behind:
                farther[ids[name]].add(number)
        for middle, beyond in farther.items():
            for others in farther.values():
                if middle in others:
                    others |= beyond
        self._fixed = {(near, far) for near, others in farther.items() for far in others}

    def _measure_jointly(
        self, bodies: list[Body], frame: np.ndarray
    ) -> tuple[dict[Part, Match], frozenset[Pair]]:
        """Updates the bodies and the depth order. Gives the matches, and (front, back) pairs."""
        parts = [part for body in bodies for part in body.parts]
        pairs = [
            (a.number, b.number)
            for a in parts
            for b in parts
            if a.number < b.number and a.peers != b.peers and intersection(a.box, b.box)
        ]
        group = Group(tuple(part.number for part in parts), tuple(pairs))
        boxes = {part.number: part.box for part in parts}
        prior = OrderPrior(self.depth, boxes, self.config.jlf.switch_chance, self._fixed)
        orders = prior.orders(group, self.config.max_orders)
        self._observe(parts, orders)
        found = measure(bodies, orders, self.config.jlf, self.rng)
        if doubted := {body: body.belief for body in bodies if body.missed(found.matches)}:
            for body in doubted:
                body.allow_a_jerk()
                body.look(frame)
            again = measure(bodies, orders, self.config.jlf, self.rng)
            if again.log_likelihood > found.log_likelihood + JERK_COST:
                found = again
            else:
                for body, belief in doubted.items():
                    body.belief = belief

        record(self.depth, orders, found.order_weights.tolist())
        for part, match in found.matches.items():
            part.measured = part.sees(match)
        for body, value, variance in zip(bodies, found.values, found.variances, strict=True):
            body.correct(value, variance)
        return found.matches, orders[found.order_weights.argmax()].pairs

    def _observe(self, parts: list[Part], orders: list[Order]) -> None:
        """Gives the parts that have the appearance cue their likelihood under each order."""
        appearances = {part.number: part.appearance for part in parts if part.appearance}
        if not appearances:
            return
        others = {p.number: p.occluder() for p in parts if p.measured and not p.appearance}
        weights = importances({part.number: part.box for part in parts})
        rows = self._followers.observe_under(orders, weights, others, {})
        for number, appearance in appearances.items():
            appearance.expect([row[number] for row in rows])

    def _conclude(
        self, body: Body, matches: dict[Part, Match], pairs: set[Pair], dt: float
    ) -> dict[int, Estimate]:
        estimates = {}
        for part, belief in zip(body.parts, body.beliefs(), strict=True):
            nearer = [self._parts[front] for front, back in pairs if back == part.number]
            front = [other.layer(matches[other].parameters) for other in nearer if other.measured]
            part.learn(matches[part], front, not any(part.number in pair for pair in pairs), dt)
            estimates[part.number] = part.estimate(belief, matches[part])
            if part.appearance:
                estimates[part.number] = self._conclude_learnt(
                    body, part.number, part.appearance, matches[part], estimates[part.number]
                )
                part.measured = estimates[part.number].measured
            if part in body.hinges:
                estimates[part.number].hinge_angle = body.belief.mean.item(body.hinges[part])
        return estimates

    def _conclude_learnt(
        self, body: Body, number: int, appearance: Appearance, match: Match, by_body: Estimate
    ) -> Estimate:
        """A part that is free is reported by its follower, which also knows its aspect and tilt."""
        if body.is_plain and by_body.measured:
            appearance.adopt(match.parameters)
        elif not body.is_plain and any(part.measured for part in body.parts):
            appearance.constrain(match.parameters)
        followed = self._followers.conclude(number, self.config.jlf.memory_s)
        if body.is_plain:
            return followed
        if not by_body.measured:
            return by_body
        return replace(by_body, visibility=followed.visibility, confidence=followed.confidence)
