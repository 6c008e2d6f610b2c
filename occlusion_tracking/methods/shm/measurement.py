"""What the SHM filter needs from a measurement process (the paper's section 3)."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...config import Config
from ...filters.kalman import Gaussian
from ...filters.motion import Motion
from ...geometry.region import Region
from ...occlusion.orders import Group, Order
from ...scene import Box
from ..base import Estimate, Place

MAX_DEVIATION = 1e3  # pixels: that of a target which does not show


class Measurement(NamedTuple):
    value: Sequence[float] | np.ndarray  # y
    variance: Sequence[float]  # the diagonal of R
    log_evidence: float  # what the pixels add to Eq. 9


class Prediction(NamedTuple):
    box: Box
    belief: Gaussian  # of the measured values, then their velocities
    step: Motion  # that led to it


class MeasurementProcess(ABC):
    """In each frame: `predict`, then `measure` and `adopt` for one group after another."""

    def __init__(self, config: Config) -> None:
        self.config = config

    @abstractmethod
    def add(self, number: int, region: Region) -> None: ...

    @abstractmethod
    def remove(self, number: int) -> None: ...

    @abstractmethod
    def relocate(self, number: int, place: Place) -> None: ...

    def interrupt(self, size: tuple[int, int]) -> None:  # noqa: B027 (optional)
        """The next frame, of this width and height, does not follow on from the last."""

    @abstractmethod
    def predict(self, frame: np.ndarray, dt: float) -> dict[int, Prediction]: ...

    @abstractmethod
    def measure(
        self, group: Group, orders: Sequence[Order], outsiders: Mapping[int, Sequence[int]]
    ) -> list[dict[int, Measurement]]:
        """Each member under each order, and behind its `outsiders`, which have been adopted."""

    @abstractmethod
    def adopt(self, number: int, belief: Gaussian, order: int, is_even: bool) -> Estimate:
        """Takes the filter's result. `is_even` is Eq. 13's test that no order stands out."""
