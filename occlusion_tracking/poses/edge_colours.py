"""The colours just inside and just outside each line's piece of a flat target's edge.

A neighbour's edge has the wrong colour inside it. An occluder's edge has the target there, so only
a change outside gives it away. Colours are (lines, channels), in grey levels.
"""

import math

import numpy as np

INSIDE_TOLERANCE, OUTSIDE_TOLERANCE = 20.0, 12.0  # grey levels at which a mismatch is a half
INSIDE_MEMORY_S, OUTSIDE_MEMORY_S = 0.3, 2.0  # the outside must outlast a creeping occluder
DARK = 10.0  # grey levels, below which a ratio of brightness means little


class EdgeColours:
    def __init__(self) -> None:
        self._inside = self._outside = np.zeros(0)

    def foreign(self, insides: np.ndarray, deep: np.ndarray) -> np.ndarray:
        """From 0 to 1 for each candidate edge, whose `insides` are (lines, channels, candidates).

        `deep` is safely within the target, and stands in until its colours have been learnt.
        """
        known = self._gain(deep) * self._inside if deep.shape == self._inside.shape else deep
        return _mismatch(insides - known[..., None].astype(np.float32), INSIDE_TOLERANCE)

    def changed(self, inside: np.ndarray, outside: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """From 0 to 1 for each side. `shares` is (sides, lines), and its rows sum to 1."""
        if inside.shape != self._inside.shape:
            return np.zeros(len(shares))
        gain = self._gain(inside)
        within = shares @ _mismatch(inside - gain * self._inside, INSIDE_TOLERANCE)
        # Passing clutter changes the lines in ways that cancel. A bar changes them all alike.
        without = _mismatch(shares @ (outside - gain * self._outside), OUTSIDE_TOLERANCE)
        return np.maximum(within, without) ** 3  # so that a slight change counts for nothing

    def learn(self, inside: np.ndarray, outside: np.ndarray, trust: np.ndarray, dt: float) -> None:
        """Each line learns as far as its edge is trusted, from 0 to 1."""
        if inside.shape != self._inside.shape:
            self._inside, self._outside = inside.astype(float), outside.astype(float)
            return
        gain = self._gain(inside)
        for known, seen, memory_s in (
            (self._inside, inside, INSIDE_MEMORY_S),
            (self._outside, outside, OUTSIDE_MEMORY_S),
        ):
            known *= gain
            known -= math.expm1(-dt / memory_s) * trust[:, None] * (seen - known)

    def _gain(self, inside: np.ndarray) -> float:
        """How the light on most of the target has changed."""
        gains = np.sort((inside.sum(axis=1) + DARK) / (self._inside.sum(axis=1) + DARK))
        return float(gains[len(gains) // 2])


def _mismatch(differences: np.ndarray, tolerance: float) -> np.ndarray:
    squares = np.square(differences).sum(axis=1)
    return squares / (squares + differences.shape[1] * tolerance**2)
