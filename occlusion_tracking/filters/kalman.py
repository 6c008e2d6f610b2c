"""The linear Kalman filter."""

from typing import NamedTuple

import numpy as np


class Gaussian(NamedTuple):
    mean: np.ndarray
    covariance: np.ndarray
