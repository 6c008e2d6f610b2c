"""The switching hypothesized measurements filter (Wang, Tan and Loe, Eqs. 8 to 14)."""

import numpy as np

from .. import _native
from ..errors import InputError


def switching(hypotheses: int, chance: float) -> np.ndarray:
    """Eq. 14: entry [i, j] is the probability of hypothesis i after hypothesis j."""
    if hypotheses == 1:
        return np.ones((1, 1))
    return np.where(np.eye(hypotheses, dtype=bool), 1 - chance, chance / (hypotheses - 1))


class ShmFilter:
    """One Gaussian for each hypothesis, when each hypothesis has a measurement of its own.

    A state is a vector (n,), or several independent blocks (blocks, n) that share the
    hypotheses. Measurements and covariances then have that axis too. The number of hypotheses
    may change from step to step.
    """

    def __init__(self, mean: np.ndarray, covariance: np.ndarray, hypotheses: int = 1) -> None:
        self.means = np.array([mean] * hypotheses, float)
        self.covariances = np.array([covariance] * hypotheses, float)
        self.log_weights = np.full(hypotheses, -np.log(hypotheses))
        self.best = 0  # Eq. 12's hypothesis
        self.estimate = self.means[0]  # Eq. 12's state

    @property
    def probabilities(self) -> np.ndarray:
        return np.exp(self.log_weights)

    def predict(self, transition: np.ndarray, noise: np.ndarray) -> None:
        """With the paper's F and Q."""
        self.means = self.means @ np.transpose(transition)
        self.covariances = transition @ self.covariances @ np.transpose(transition) + noise

    def update(
        self,
        measurements: np.ndarray,
        noise: np.ndarray,
        slope: np.ndarray,
        transition: np.ndarray,
        log_evidence: np.ndarray | None = None,
    ) -> None:
        """Takes y and R for each hypothesis, H, and alpha as [new hypothesis, old hypothesis].

        `log_evidence` is whatever else speaks for each hypothesis; the paper has none.
        """
        before, shape = len(self.means), self.means.shape[1:]
        after, n, m = len(measurements), shape[-1], len(slope)
        variances = np.reshape(noise, (-1, m, m)).diagonal(0, 1, 2)
        if not (np.isfinite(measurements).all() and variances.min() >= 0):
            raise InputError("measurements must be numbers, and their variances not negative")
        self.log_weights, means, covariances, branches = _native.shm_update(
            self.log_weights,
            self.means.reshape(before, -1, n),
            self.covariances.reshape(before, -1, n, n),
            np.reshape(measurements, (after, -1, m)),
            np.reshape(noise, (after, -1, m, m)),
            slope,
            np.log(np.maximum(transition, 1e-300)),
            np.zeros(after) if log_evidence is None else log_evidence,
        )
        self.means = means.reshape(after, *shape)
        self.covariances = covariances.reshape(after, *shape, n)
        earlier, self.best = self.best, int(self.log_weights.argmax())
        self.estimate = branches[self.best, earlier].reshape(shape)
