"""Probabilistic data association, for one target (PDAF) or several that compete (JPDAF)."""

from collections.abc import Hashable, Sequence

import numpy as np

from .kalman import Gaussian


def blend(outcomes: Sequence[Gaussian], weights: np.ndarray) -> Gaussian:
    """The PDAF update, from the prediction and the Kalman update with each measurement."""
    means = np.array([outcome.mean for outcome in outcomes])
    mean = weights @ means
    within = np.tensordot(weights, [outcome.covariance for outcome in outcomes], 1)
    return Gaussian(mean, within + (means - mean).T * weights @ (means - mean))


def associate(
    odds: Sequence[np.ndarray], features: Sequence[Sequence[Hashable]]
) -> list[np.ndarray]:
    """The JPDAF's association probabilities, when no feature belongs to two targets.

    odds[t] weighs target t's options: first none, then each of features[t].
    """

    def total(targets: list[int], taken: frozenset, known: dict) -> float:
        if not targets:
            return 1.0
        if (key := (len(targets), taken)) not in known:
            first, rest = targets[0], targets[1:]
            wanted = {feature for other in rest for feature in features[other]}
            known[key] = odds[first][0] * total(rest, taken & wanted, known) + sum(
                weight * total(rest, (taken | {feature}) & wanted, known)
                for weight, feature in zip(odds[first][1:], features[first], strict=True)
                if feature not in taken
            )
        return known[key]

    probabilities = []
    for target, options in enumerate(features):
        others, known = [t for t in range(len(odds)) if t != target], dict[tuple, float]()
        claims = [frozenset(), *(frozenset([feature]) for feature in options)]
        weights = odds[target] * [total(others, claim, known) for claim in claims]
        probabilities.append(weights / weights.sum())
    return probabilities
