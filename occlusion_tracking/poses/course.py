"""Where a flat target's range and turn were heading when all of its edge last showed.

An occluder's straight edge can pass for one side. The pose that this gives fits the image well,
but it leaves that course at once.
"""

import math

import numpy as np

from .edge_fit import Placement, difference

_MEMORY_S = 0.25  # of its rates
_TRUSTED_S = 1.0
_PROOF_S = 0.2  # of a whole edge, for a change of course to be the target's own
# What it may stray by, at once and in each second: in log range, and in radians.
_RANGE, _TURN = (0.004, 0.06), (0.015, 0.3)


class Course:
    def __init__(self) -> None:
        self._placement: Placement | None = None
        self._rates = np.zeros(6)
        self._age_s = self._known_s = self._whole_s = 0.0

    def advance(self, dt: float) -> None:
        self._age_s += dt
        if self._age_s > _TRUSTED_S:
            self._placement = None

    def observe(self, placement: Placement, whole: bool, dt: float) -> None:
        """`whole` says that nearly all of the outline lay on an edge."""
        self._whole_s = self._whole_s + dt if whole else 0.0
        if not whole or (self._strain(placement) > 1 and self._whole_s < _PROOF_S):
            return
        if self._placement is None:
            self._rates, self._known_s = np.zeros(6), 0.0
        else:
            self._known_s += self._age_s
            share = math.expm1(-self._age_s / _MEMORY_S) / math.expm1(-self._known_s / _MEMORY_S)
            rates = difference(placement, self._placement) / self._age_s
            self._rates += share * (rates - self._rates)
        self._placement, self._age_s = placement, 0.0

    def allows(self, rival: Placement, held: Placement) -> bool:
        return self._strain(rival) < max(self._strain(held), 1)

    def _strain(self, placement: Placement) -> float:
        """Above 1, it is surprisingly far off the course."""
        if self._placement is None:
            return 0.0
        apart = difference(placement, self._placement) - self._rates * self._age_s
        return math.hypot(
            apart[2] / placement.position[2] / (_RANGE[0] + _RANGE[1] * self._age_s),
            *apart[3:] / (_TURN[0] + _TURN[1] * self._age_s),
        )
