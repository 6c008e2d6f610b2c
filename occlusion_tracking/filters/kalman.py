"""The linear Kalman filter."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack


class Gaussian(NamedTuple):
    mean: np.ndarray
    covariance: np.ndarray

    def head(self, size: int) -> "Gaussian":
        """The marginal of the first `size` components."""
        return Gaussian(self.mean[:size], self.covariance[:size, :size])


def cholesky(covariance: np.ndarray) -> np.ndarray:
    """A square root L with L L' = covariance, even where rounding has made it singular."""
    factor, failed = lapack.dpotrf(covariance, lower=1)  # a fifth of np.linalg's overhead
    if not failed:
        return factor
    values, vectors = np.linalg.eigh(covariance)
    return vectors * np.sqrt(np.maximum(values, 1e-12 * max(values[-1], 1e-12)))


def predict(belief: Gaussian, transition: np.ndarray, noise: np.ndarray) -> Gaussian:
    covariance = transition.dot(belief.covariance).dot(transition.T) + noise
    return Gaussian(transition.dot(belief.mean), covariance)


def update(
    belief: Gaussian, slope: np.ndarray, innovation: np.ndarray, noise: np.ndarray
) -> Gaussian:
    """`slope` is H. It may leave out trailing state components that are not measured."""
    size = slope.shape[1]
    cross = slope.dot(belief.covariance[:size])
    spread = cross[:, :size].dot(slope.T) + noise
    _, gain, failed = lapack.dposv(spread, cross, lower=1)
    if failed:
        gain = np.linalg.lstsq(spread, cross, rcond=None)[0]
    covariance = belief.covariance - cross.T.dot(gain)
    return Gaussian(belief.mean + innovation.dot(gain), (covariance + covariance.T) * 0.5)
