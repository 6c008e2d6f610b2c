"""Makes sense of a detector's scores, whatever their scale."""

import numpy as np

_REMEMBERED = 2000


class ScoreRanks:
    def __init__(self) -> None:
        self._recent = np.zeros(0)

    def rank(self, scores: np.ndarray) -> np.ndarray:
        """The share of recent scores that each one beats; near a half while there are few."""
        self._recent = np.concatenate([self._recent, scores])[-_REMEMBERED:]
        known = np.sort(self._recent)
        beaten = np.searchsorted(known, scores) + np.searchsorted(known, scores, "right")
        return (beaten / 2 + 1) / (len(known) + 2)
