"""How likely each depth order is, before a frame is looked at."""

import math
from collections.abc import Container, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..geometry.polygons import intersection
from ..scene import Box
from .depth_order import DepthOrder
from .orders import Group, Order, Pair, plausible_orders

_INTERLOCK = 8.0  # how far the log chance of a switch falls, from touching to full overlap


class OrderPrior(NamedTuple):
    """The last frame's order, after each pair has had its chance to change places."""

    depth: DepthOrder
    boxes: Mapping[int, Box]  # as predicted
    chance: float  # of a switch in one frame, for a pair that just touches
    fixed: Container[Pair] = ()  # (front, back) pairs that cannot switch

    def orders(self, group: Group, cap: int) -> list[Order]:
        return plausible_orders(group, self.log_odds, cap)

    def log_odds(self, a: int, b: int) -> float:
        if (a, b) in self.fixed or (b, a) in self.fixed:
            return math.inf if (a, b) in self.fixed else -math.inf
        front = 1 / (1 + math.exp(-self.depth.log_odds(a, b)))
        front += self.switch_chance(a, b) * (1 - 2 * front)
        return math.log(front / (1 - front))

    def switch_chance(self, a: int, b: int) -> float:
        """Two targets trade places by passing around each other, hardly in deep overlap."""
        first, second = self.boxes[a], self.boxes[b]
        overlap = intersection(first, second) / min(first[2] * first[3], second[2] * second[3])
        return self.chance * math.exp(-_INTERLOCK * overlap)

    def transition(self, before: Sequence[Order], after: Sequence[Order]) -> np.ndarray:
        """Entry [i, j] is the chance of order i after order j, from the pairs that it reverses."""
        odds = {}
        for a, b in after[0].pairs:
            chance = self.switch_chance(a, b)
            odds[a, b] = odds[b, a] = chance / (1 - chance)
        reverse = [{(back, front) for front, back in order.pairs} for order in before]
        rows = [[math.prod(odds[p] for p in o.pairs & pairs) for pairs in reverse] for o in after]
        table = np.array(rows, float)
        return table / np.maximum(table.sum(axis=0), 1)
