"""The linear Kalman filter."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import _native

Values = Sequence[float] | np.ndarray


class Gaussian(NamedTuple):
    mean: np.ndarray
    covariance: np.ndarray


def update(belief: Gaussian, measured: Values, variance: Values) -> tuple[Gaussian, float]:
    """From a measurement of the leading components. Also gives its log density."""
    mean, covariance, log_density = _native.kalman_observe(*belief, measured, variance)
    return Gaussian(mean, covariance), log_density
