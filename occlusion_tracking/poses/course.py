"""A constant-velocity Kalman filter of a flat target's placement.

Three sides hold range and tilt only loosely, and often cannot say which side is the odd one out.
The placement that the target was heading for settles both.
"""

import math
from collections.abc import Sequence

import numpy as np

from .placement import MAX_TURN, Placement, difference

TRUSTED_S = 1.0  # without a fit
# Deviations of its rates: across the line of sight and along it, in ranges a second, and in radians
# a second. Drifts are how far the rates wander in a second.
UNKNOWN_RATES = (2.0, 0.3, 1.0)
FIRST_DRIFT, MIN_DRIFT, MAX_DRIFT = (2.0, 0.15, 0.2), (2.0, 0.03, 0.08), (2.0, 2.0, 2.0)
DRIFT_MEMORY_S = 0.15


class Course:
    def __init__(self) -> None:
        self.expected: Placement | None = None
        self.information: np.ndarray = np.zeros((6, 6))  # of the expected placement
        self._rates, self._covariance = np.zeros(6), np.zeros((12, 12))
        self._drift = np.array(FIRST_DRIFT)
        self._age_s = 0.0

    def advance(self, dt: float) -> None:
        self._age_s += dt
        if self.expected is None or self._age_s > TRUSTED_S:
            self.expected = None
            return
        covariance = self._covariance
        covariance[:6] += dt * covariance[6:]
        covariance[:, :6] += dt * covariance[:, 6:]
        powers = np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
        drift = _spread(self.expected, self._drift.tolist())
        covariance += (powers[:, None, :, None] * drift[:, None]).reshape(12, 12)
        self.expected = self.expected.moved(self._rates * dt)
        self.information = np.linalg.inv(covariance[:6, :6])

    def observe(self, placement: Placement, covariance: np.ndarray, jolted: bool) -> None:
        """Takes a posterior, in which the expected placement has had its say unless `jolted`."""
        surprise = difference(placement, self.expected or placement)
        # A large turn is a change of mind about its tilt.
        if self.expected is None or np.abs(surprise[3:]).max() > MAX_TURN:
            self._rates, gain = np.zeros(6), np.zeros((6, 6))
            rest = _spread(placement, UNKNOWN_RATES)
        else:
            gain = self._covariance[6:, :6] @ self.information
            rest = self._covariance[6:, 6:] - gain @ self._covariance[:6, 6:]
            self._rates += gain @ surprise
            self._adapt(gain @ surprise, placement.position)
            if jolted:
                rest += _spread(placement, UNKNOWN_RATES)
        both = np.vstack([np.eye(6), gain])
        self._covariance = both @ covariance @ both.T
        self._covariance[6:, 6:] += (rest + rest.T) / 2
        self.expected, self._age_s = placement, 0.0

    def _adapt(self, change: np.ndarray, position: np.ndarray) -> None:
        """The drift follows the recent changes of its rates, so a calm target is held firmly."""
        along = change[:3] @ position / (position @ position)
        seen = np.array([0, along**2, change[3:] @ change[3:] / 3]) / self._age_s
        variance = seen + math.exp(-self._age_s / DRIFT_MEMORY_S) * (self._drift**2 - seen)
        self._drift = np.minimum(np.maximum(np.sqrt(variance), MIN_DRIFT), MAX_DRIFT)


def _spread(placement: Placement, deviations: Sequence[float]) -> np.ndarray:
    (across, along, turn), position = deviations, placement.position
    spread = np.diag([across**2 * (position @ position)] * 3 + [turn**2] * 3)
    spread[:3, :3] += (along**2 - across**2) * position * position[:, None]
    return spread
