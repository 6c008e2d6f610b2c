"""Explains an overlap: who is in front, by their feet and by whose pixels show."""

import math
from collections.abc import Sequence

from ...cues.silhouette import Picture
from ...geometry.polygons import intersection, touching
from ...occlusion.depth_order import DepthOrder
from .person import Person

_FOOT_SCALE = 0.04  # heights: the width of the logistic prior d
_MEMORY_S = 0.5


class Ordering:
    def __init__(self, depth: DepthOrder, threshold: float) -> None:
        self._depth, self._threshold = depth, threshold
        self._evidence: dict[tuple[int, int], float] = {}

    def front_to_back(self, people: Sequence[Person]) -> list[Person]:
        """By the feet, except where an overlap has been explained otherwise."""
        order = sorted(people, key=lambda person: -person.foot)
        places = {person.id: index for index, person in enumerate(order)}
        for front, back in self._depth.sure_pairs():
            i, j = places.get(front, -1), places.get(back, len(order))
            if i > j:
                order[i], order[j] = order[j], order[i]
                places[front], places[back] = j, i
        return order

    def observe(self, people: Sequence[Person], picture: Picture, dt: float) -> None:
        """Gathers evidence from the first touch, and decides once the overlap passes tau."""
        earlier, self._evidence = self._evidence, {}
        for index, a in enumerate(people):
            for b in touching(a.box, people[index + 1 :]):
                if not (a.seen or b.seen) or not (shared := intersection(a.box, b.box)):
                    continue
                pair = (a.id or 0, b.id or 0)
                share = shared / min(a.box[2] * a.box[3], b.box[2] * b.box[3])
                lead = a.silhouette.agreement(picture, a.box, b.box)
                lead -= b.silhouette.agreement(picture, b.box, a.box)
                evidence = earlier.get(pair, 0.0)
                evidence -= math.expm1(-dt / _MEMORY_S) * (40 * share * lead - evidence)
                self._evidence[pair] = evidence
                if share > self._threshold or self._depth.log_odds(*pair):
                    feet = (a.foot - b.foot) / (_FOOT_SCALE * (a.box[3] + b.box[3]) / 2)
                    self._depth.set(*pair, min(max(feet, -4), 4) + evidence)
        self._depth.fade(dt, self._evidence)
