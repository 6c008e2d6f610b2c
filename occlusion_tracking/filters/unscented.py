"""The unscented Kalman update."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.linalg import lapack

from . import kalman
from .kalman import Gaussian

KAPPA = 1.0  # positive, so every weight is


@cache
def _sigma_points(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Julier's points for a standard normal, and three linear maps of values taken at them.

    The maps give the mean, the slope of the best linear fit, and that fit's scaled residuals.
    """
    points = math.sqrt(size + KAPPA) * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
    weights = np.array([KAPPA] + [0.5] * (2 * size)) / (size + KAPPA)
    slope = points.T * weights
    residual = np.sqrt(weights)[:, None] * (np.eye(len(points)) - weights - points @ slope)
    return points, weights, slope, residual


def update(
    belief: Gaussian,
    measure: Callable[[np.ndarray], np.ndarray],
    observed: np.ndarray,
    variance: np.ndarray,
    about: Gaussian | None = None,
) -> Gaussian:
    """`measure` maps rows of states to rows of measurements, which have independent noise.

    Sigma points come from `about`, by default the belief itself. A first estimate of the
    posterior there makes this an iterated UKF; it may cover only the leading, measured states.
    """
    mean, covariance = belief if about is None else about
    points, weights, to_slope, to_residual = _sigma_points(len(mean))
    root = kalman.cholesky(covariance)
    values = measure(mean + points.dot(root.T))
    slope = lapack.dgesv(root.T, to_slope.dot(values))[2].T
    residual = to_residual.dot(values)
    noise = residual.T.dot(residual)
    noise.ravel()[:: len(noise) + 1] += variance
    expected = weights.dot(values) + slope.dot(belief.mean[: len(mean)] - mean)
    return kalman.update(belief, slope, observed - expected, noise)
