"""Learns what a detector's scores are worth, from their order alone, so that any scale works."""

from collections.abc import Sequence

import numpy as np

_REMEMBERED = 2000
_NEIGHBOURS, _LEAST_NEIGHBOURS = 0.05, 5  # the share and count, on each side, that speak for one
_PRIOR_WEIGHT = 20  # detections; until there are more, a low rank is taken to mean a weak score
_LOWEST_PRIOR, _PRIOR_SLOPE = 0.42, 1.0
_LOWEST_DISCOUNT = 0.33  # a detector also repeats its mistakes, and gives them its lowest scores


class ScoreCalibration:
    """A score is as reliable as the detections with scores like it are repeatable.

    A rank alone would not do: the lower half of the scores may be all noise, or all people.
    """

    def __init__(self) -> None:
        self._scores, self._repeated = np.zeros(0), np.zeros(0)

    def learn(self, scores: Sequence[float], repeated: Sequence[bool]) -> None:
        """`repeated` says of each detection whether the same thing was detected the time before."""
        self._scores = np.append(self._scores, scores)[-_REMEMBERED:]
        self._repeated = np.append(self._repeated, repeated)[-_REMEMBERED:]

    def reliability(self, scores: np.ndarray) -> np.ndarray:
        """From 0 for noise, to 1 for what repeats as often as the top quarter of scores does."""
        order, count = np.argsort(self._scores), len(self._scores)
        known, repeats = self._scores[order], np.append(0, self._repeated[order].cumsum())
        below, not_above = known.searchsorted(scores), known.searchsorted(scores, "right")
        own = np.sort(scores)
        beaten = below + not_above + own.searchsorted(scores) + own.searchsorted(scores, "right")
        rank = (beaten / 2 + 1) / (count + len(scores) + 2)

        reach = int(_NEIGHBOURS * count) + _LEAST_NEIGHBOURS
        low, high = np.maximum(below - reach, 0), np.minimum(not_above + reach, count)
        top = known.searchsorted(known[count * 3 // 4]) if count else 0
        best_rate = (repeats[count] - repeats[top] + 1) / (count - top + 1)
        prior = np.minimum(_LOWEST_PRIOR + _PRIOR_SLOPE * rank, 1)
        rate = (repeats[high] - repeats[low]) / best_rate + _PRIOR_WEIGHT * prior
        rate /= high - low + _PRIOR_WEIGHT
        return np.minimum(rate, 1) * (1 - _LOWEST_DISCOUNT * (1 - rank) ** 3)
