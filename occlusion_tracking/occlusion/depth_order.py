"""Which target is in front of which."""

import math
from collections.abc import Callable, Collection, Iterable
from functools import reduce
from operator import or_

FADE_S = 0.2  # once two targets part, either may come back in front
MAX_LOG_ODDS = 8.0
SURE = 1.0  # log odds from which a target is taken to be in front


class DepthOrder:
    """The log odds that one target is nearer than another, for pairs that have overlapped."""

    def __init__(self) -> None:
        self._log_odds: dict[tuple[int, int], float] = {}  # keyed (lower id, higher id)
        self._order: list[int] = []

    def log_odds(self, front: int, back: int) -> float:
        if front > back:
            return -self._log_odds.get((back, front), 0.0)
        return self._log_odds.get((front, back), 0.0)

    def in_front_of(self, back: int) -> Callable[[int], bool]:
        """A test of whether a target is known to be nearer than this one."""
        return lambda front: self.log_odds(front, back) > SURE

    def set(self, front: int, back: int, log_odds: float) -> None:
        if front > back:
            front, back, log_odds = back, front, -log_odds
        self._log_odds[front, back] = min(max(log_odds, -MAX_LOG_ODDS), MAX_LOG_ODDS)

    def observe(self, front: int, back: int, evidence: float) -> None:
        self.set(front, back, self.log_odds(front, back) + evidence)

    def fade(self, dt: float, overlapping: Iterable[tuple[int, int]] = ()) -> None:
        """Lets every pair but these drift back to even odds."""
        if not self._log_odds:
            return
        held = {(min(pair), max(pair)) for pair in overlapping}
        keep = math.exp(-dt / FADE_S)
        self._log_odds = {
            pair: value if pair in held else value * keep
            for pair, value in self._log_odds.items()
            if pair in held or abs(value) * keep > 1e-3
        }

    def sure_pairs(self) -> list[tuple[int, int]]:
        """(front, back) for every pair whose order is known."""
        known = ((pair, value) for pair, value in self._log_odds.items() if abs(value) > SURE)
        return [(a, b) if value > 0 else (b, a) for (a, b), value in known]

    def rank(self, target: int) -> int:
        """Its place in the latest `nearest_first`; last if it was not in that."""
        return self._order.index(target) if target in self._order else len(self._order)

    def targets(self) -> frozenset[int]:
        return frozenset(target for pair in self._log_odds for target in pair)

    def forget(self, target: int) -> None:
        self._log_odds = {k: v for k, v in self._log_odds.items() if target not in k}

    def probabilities(self) -> dict[tuple[int, int], float]:
        if not self._log_odds:
            return {}
        return {pair: 1 / (1 + math.exp(-value)) for pair, value in self._log_odds.items()}

    def nearest_first(self, ids: Collection[int]) -> list[int]:
        """One order that keeps the surest pairs. Where nothing is known it stays as it was."""
        if [*ids] != self._order and {*ids} != {*self._order}:
            self._order = [t for t in dict.fromkeys([*self._order, *ids]) if t in ids]
        if not self._log_odds:
            return self._order
        bit = {target: 1 << index for index, target in enumerate(ids)}
        behind = dict.fromkeys(ids, 0)
        for (a, b), value in sorted(self._log_odds.items(), key=lambda item: -abs(item[1])):
            front, back = (a, b) if value > 0 else (b, a)
            if value and a in behind and b in behind and not behind[back] & bit[front]:
                behind = with_pair(behind, bit, front, back)
        waiting, self._order = list(self._order), []
        while waiting:
            covered = reduce(or_, (behind[target] for target in waiting))
            self._order.append(next(target for target in waiting if not covered & bit[target]))
            waiting.remove(self._order[-1])
        return self._order


def with_pair(behind: dict[int, int], bit: dict[int, int], front: int, back: int) -> dict[int, int]:
    """The bits of all that lie behind each target, once `front` is known to be before `back`."""
    if behind[front] & bit[back]:
        return behind
    gained, mark = behind[back] | bit[back], bit[front]
    return {t: far | gained if t == front or far & mark else far for t, far in behind.items()}
