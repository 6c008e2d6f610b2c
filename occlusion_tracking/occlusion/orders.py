"""Overlap groups, and the depth orders within one that look different."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from ..scene import Box
from .depth_order import SURE, DepthOrder, with_pair

Pair = tuple[int, int]
_Found = TypeVar("_Found")


class Group(NamedTuple):
    members: tuple[int, ...]
    pairs: tuple[Pair, ...]  # those that overlap

    def overlapping(self, member: int) -> list[int]:
        return [a + b - member for a, b in self.pairs if member in (a, b)]


class Order(NamedTuple):
    """Stands for every permutation that agrees on the overlapping pairs."""

    nearest_first: tuple[int, ...]
    pairs: frozenset[Pair]  # (front, back)
    log_prior: float

    def in_front_of(self, back: int) -> list[int]:
        """The targets that overlap this one and are nearer, the nearest first."""
        return [front for front in self.nearest_first if (front, back) in self.pairs]


def overlap_groups(boxes: Mapping[int, Box]) -> list[Group]:
    """Targets that are joined by a chain of overlaps. No order between groups shows."""
    pairs: list[Pair] = []
    open_: list[tuple[int, float, float, float]] = []  # target, right, top, bottom
    group_of = {target: [target] for target in boxes}
    for target, (x, y, w, h) in sorted(boxes.items(), key=lambda item: item[1][0]):
        open_ = [entry for entry in open_ if entry[1] > x]
        for other, _, top, bottom in open_:
            if top < y + h and y < bottom:
                pairs.append((min(target, other), max(target, other)))
                if group_of[other] is not group_of[target]:
                    joined = group_of[other] + group_of[target]
                    group_of.update(dict.fromkeys(joined, joined))
        open_.append((target, x + w, y, y + h))
    groups: dict[tuple[int, ...], list[Pair]] = {tuple(sorted(g)): [] for g in group_of.values()}
    for pair in sorted(pairs):
        groups[tuple(sorted(group_of[pair[0]]))].append(pair)
    return [Group(members, tuple(within)) for members, within in groups.items()]


def likely_orders(group: Group, log_odds: Callable[[int, int], float], cap: int) -> list[Order]:
    """At most `cap` orders that look different, likeliest first; all of them if they fit.

    A beam search settles the surest pairs first, so its cost is pairs x cap and never M!.
    A pair with infinite odds is fixed.
    """
    bit = {target: 1 << index for index, target in enumerate(group.members)}
    # Each entry: a log prior, and for each target the bits of all behind it.
    beam = [(0.0, dict.fromkeys(bit, 0))]
    by_odds = sorted(((log_odds(a, b), a, b) for a, b in group.pairs), key=lambda e: -abs(e[0]))
    for odds, a, b in by_odds:
        grown = []
        for score, behind in beam:
            ways = [
                (f, k, v) for f, k, v in ((a, b, odds), (b, a, -odds)) if not behind[k] & bit[f]
            ]
            for front, back, value in ways:
                if value > -math.inf or len(ways) == 1:
                    grown.append((score + _log_sigmoid(value), behind, front, back))
        beam = [
            (score, with_pair(behind, bit, front, back))
            for score, behind, front, back in sorted(grown, key=lambda e: -e[0])[:cap]
        ]
    return [
        Order(
            tuple(sorted(bit, key=lambda t: -behind[t].bit_count())),
            frozenset((a, b) if behind[a] & bit[b] else (b, a) for _, a, b in by_odds),
            score,
        )
        for score, behind in beam
    ]


def _log_sigmoid(value: float) -> float:
    value = max(value, -50.0)
    return -math.log1p(math.exp(-value))


def plausible_orders(group: Group, log_odds: Callable[[int, int], float], cap: int) -> list[Order]:
    """The likely orders, less those that would need several sure pairs to switch at once."""
    if not group.pairs:
        return [Order(group.members, frozenset(), 0.0)]
    odds = {pair: log_odds(*pair) for pair in group.pairs}
    orders = likely_orders(group, lambda a, b: odds[a, b], cap)
    surest = max((abs(value) for value in odds.values() if math.isfinite(value)), default=0)
    return [order for order in orders if order.log_prior >= orders[0].log_prior - surest - 1]


def record(depth: DepthOrder, orders: Sequence[Order], weights: Sequence[float]) -> None:
    """Turns the probabilities of orders into odds for each overlapping pair."""
    for pair in orders[0].pairs:
        against = [w for order, w in zip(orders, weights, strict=True) if pair not in order.pairs]
        if against:
            depth.set(*pair, math.log((sum(weights) - sum(against) + 1e-9) / (sum(against) + 1e-9)))
        else:  # it was not put to the test, but follows from the rest
            depth.set(*pair, max(depth.log_odds(*pair), SURE))


def front_to_back(
    orders: Sequence[Order], measure: Callable[[int, dict[int, _Found]], _Found]
) -> list[dict[int, _Found]]:
    """Under each order, measures each target given what was found of those in front of it.

    Orders that have the same targets in front of one share its result.
    """
    known: dict[tuple[int, frozenset[int]], _Found] = {}
    rows = []
    for order in orders:
        found: dict[int, _Found] = {}
        for number in order.nearest_first:
            front = order.in_front_of(number)
            if (key := (number, frozenset(front))) not in known:
                known[key] = measure(number, {other: found[other] for other in front})
            found[number] = known[key]
        rows.append(found)
    return rows


def importances(boxes: Mapping[int, Box]) -> dict[int, float]:
    """Areas over their mean. With these weights, a pixel counts the same for any target."""
    mean = sum(w * h for _, _, w, h in boxes.values()) / len(boxes)
    return {number: w * h / mean for number, (_, _, w, h) in boxes.items()}
