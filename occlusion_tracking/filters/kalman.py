"""The linear Kalman filter."""

from typing import NamedTuple

import numpy as np

from .. import _native


class Gaussian(NamedTuple):
    mean: np.ndarray
    covariance: np.ndarray


def update(belief: Gaussian, measured: np.ndarray, variance: np.ndarray) -> tuple[Gaussian, float]:
    """From a measurement of the leading components. Also gives its log density."""
    size = len(measured)
    mean, covariance, log_density = _native.kalman_update(
        *belief, np.eye(size), measured - belief.mean[:size], np.diag(variance)
    )
    return Gaussian(mean, covariance), log_density
