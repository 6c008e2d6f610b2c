"""The linear Kalman filter."""

from functools import cache
from typing import NamedTuple

import numpy as np

from .. import _native


class Gaussian(NamedTuple):
    mean: np.ndarray
    covariance: np.ndarray


@cache
def _identity(size: int) -> np.ndarray:
    return np.eye(size)


def update(belief: Gaussian, measured: np.ndarray, variance: np.ndarray) -> tuple[Gaussian, float]:
    """From a measurement of the leading components. Also gives its log density."""
    size = len(measured)
    identity = _identity(size)
    mean, covariance, log_density = _native.kalman_update(
        *belief, identity, measured - belief.mean[:size], identity * variance
    )
    return Gaussian(mean, covariance), log_density
