"""Draws an occlusion relation for each particle, then weighs and resamples (the paper's Fig. 4)."""

import numpy as np

from ...config import DbnConfig
from ...filters import particles
from .likelihood import GroupLikelihood

_EXPLORED = 0.2  # the share of particles whose order is drawn evenly, and weighted down to match


class Sampler:
    def __init__(self, config: DbnConfig, rng: np.random.Generator) -> None:
        self._config, self._rng = config, rng
        self._permutation = rng.permutation(config.particles)

    def weigh(self, likelihood: GroupLikelihood) -> np.ndarray:
        """Resamples a group's particles. Returns the probability of each order, which is Eq. 2."""
        log_prior = likelihood.log_priors
        proposal = (1 - _EXPLORED) * particles.normalise(log_prior) + _EXPLORED / len(log_prior)
        orders = self._resample(proposal)
        correction = (log_prior - np.log(proposal))[orders]
        if self._config.sampling == "joint":
            return self._jointly(likelihood, orders, correction)
        return self._in_turn(likelihood, orders, correction)

    def _jointly(
        self, likelihood: GroupLikelihood, orders: np.ndarray, correction: np.ndarray
    ) -> np.ndarray:
        weights = particles.normalise(likelihood.of_all(orders) + correction)
        chosen = self._resample(weights)
        for target in likelihood.targets.values():
            target.select(chosen)
        return np.bincount(orders, weights, len(likelihood.log_priors))

    def _in_turn(
        self, likelihood: GroupLikelihood, orders: np.ndarray, correction: np.ndarray
    ) -> np.ndarray:
        """One target at a time, so that the particles needed do not multiply with the targets."""
        for number, target in likelihood.targets.items():
            weights = particles.normalise(likelihood.of_one(number, orders) + correction)
            chosen = self._resample(weights)
            target.select(chosen)
            orders, correction = orders[chosen], np.zeros(len(orders))
        if len(likelihood.log_priors) == 1:
            return np.ones(1)
        return particles.normalise(likelihood.log_priors + likelihood.of_orders())

    def _resample(self, weights: np.ndarray) -> np.ndarray:
        """Shuffled, which pairs them afresh with the other targets' particles."""
        chosen = particles.resample(weights, self._rng, self._config.particles)
        # One fixed permutation from a random start is much faster than a new one.
        return chosen.take(self._permutation - self._rng.integers(len(chosen)))
