"""The likelihoods of a group's joint particles, each of which has a depth order."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ... import _native
from ...cues.template import SHARPNESS
from ...occlusion.orders import Group, Order, importances
from ..following.layered import Hypothesis
from ..region_target import MIN_VISIBLE
from .correlation import CorrelationTarget
from .target import DbnTarget
from .template import TemplateTarget

UNTRACKED_COVER = 0.02  # the likelihood ratio of a target under something that nobody tracks
_ORDER_SAMPLES = 24
_FOCUS = 10 / SHARPNESS  # a particle this far behind the best will not survive anyway


class GroupLikelihood:
    """Templates are compared point by point, and the others by their correlation responses.

    `hypotheses` holds those responses for each order. An `orders` argument has the index of each
    particle's order.
    """

    def __init__(
        self,
        group: Group,
        targets: Mapping[int, DbnTarget],
        orders: Sequence[Order],
        hypotheses: Sequence[Mapping[int, Hypothesis]],
    ) -> None:
        self.targets = {number: targets[number] for number in orders[0].nearest_first}
        self.log_priors = np.array([order.log_prior for order in orders])
        self._group, self._hypotheses = group, hypotheses
        self._ranks = {
            number: np.array([order.nearest_first.index(number) for order in orders], np.int32)
            for number in self.targets
        }
        self._weights = importances({n: target.box for n, target in self.targets.items()})
        self._templated = {n: t for n, t in self.targets.items() if isinstance(t, TemplateTarget)}

    def of_all(self, orders: np.ndarray) -> np.ndarray:
        fit, everyone = np.zeros(len(orders)), list(self.targets)
        for number in self._hypotheses[0]:
            fit += self._by_response(number, orders)
        if self._templated:
            fit += of_all(self._scores(everyone, orders), self._importance(everyone))
        return fit

    def of_one(self, number: int, orders: np.ndarray) -> np.ndarray:
        if number not in self._templated:
            return self._by_response(number, orders)
        among = [number, *self._group.overlapping(number)]
        return of_one(self._scores(among, orders, focus=_FOCUS), 0)

    def of_orders(self) -> np.ndarray:
        """Eq. 2's integral, once resampled.

        Trying every order on a few particles, at the templates' finest, is surer than counting.
        """
        count, weights = len(self.log_priors), self._weights
        fit = np.zeros(count)
        fit += [sum(weights[n] * row[n].log_evidence for n in row) for row in self._hypotheses]
        if self._templated:
            orders, rows = np.divmod(np.arange(count * _ORDER_SAMPLES), _ORDER_SAMPLES)
            evidence = self._scores(list(self.targets), orders, rows, fine=True)[0].sum(axis=0)
            fit += np.logaddexp.reduce(SHARPNESS * evidence.reshape(count, -1), axis=1)
        return fit

    def _by_response(self, number: int, orders: np.ndarray) -> np.ndarray:
        target = self.targets[number]
        assert isinstance(target, CorrelationTarget)
        under_each = [row[number] for row in self._hypotheses]
        return self._weights[number] * target.log_likelihood(under_each, orders)

    def _importance(self, among: Sequence[int]) -> np.ndarray:
        return np.array([self._weights[n] * (n in self._templated) for n in among])

    def _scores(
        self,
        among: Sequence[int],
        orders: np.ndarray,
        rows: np.ndarray | slice = slice(None),
        focus: float = 0.0,
        fine: bool = False,
    ) -> np.ndarray:
        """As in cpp_ext/matcher.hpp."""
        members = [(*self.targets[number].member(rows), number) for number in among]
        ranks = np.column_stack([self._ranks[number] for number in among]).take(orders, 0)
        size = next(iter(self._templated.values())).cue.size
        return _native.score_jointly(members, size, ranks, self._importance(among), fine, focus)


def of_all(scores: np.ndarray, importance: np.ndarray) -> np.ndarray:
    """Eq. 3, or Eq. 4 for particles in which a target is fully occluded.

    The discrepancy D of a point is (1 - its evidence) / 2: a squared error, bounded at 1.
    """
    evidence, visible, unmasked, _ = scores
    union = evidence.sum(axis=0) / np.maximum(importance @ visible, 1e-6)
    both = unmasked.sum(axis=0) / importance.sum()
    mean_evidence = np.where(visible.min(axis=0) < MIN_VISIBLE, both, union)
    return SHARPNESS * importance.sum() * (mean_evidence - 1)


def of_one(scores: np.ndarray, member: int) -> np.ndarray:
    """What one target adds to Eq. 3's sum, given the others: its points, less those it hides."""
    gain = SHARPNESS * (scores[0, member] - scores[3, member])
    return np.maximum(gain, math.log(UNTRACKED_COVER))
