"""What the Tracker needs from a method."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..config import Config, TargetConfig
from ..geometry.region import Region
from ..occlusion.depth_order import DepthOrder
from ..scene import Box


@dataclass(slots=True)
class Estimate:
    """One target in one frame, before the Tracker adds its name, state and pose."""

    measured: bool
    contour: np.ndarray
    box: Box
    centre: tuple[float, float]
    velocity: tuple[float, float]
    angle: float
    width: float  # pixels that the target's real width spans, were it facing the camera
    covariance: np.ndarray  # 4x4: x, y, log width, angle
    visibility: float
    confidence: float
    occluded_by: tuple[int, ...] = ()
    view: int | None = None


class Method(ABC):
    def __init__(self, config: Config) -> None:
        self.config = config
        self.depth = DepthOrder()
        self.rng = np.random.default_rng(config.seed)

    @abstractmethod
    def add(self, target: int, region: Region, settings: TargetConfig) -> None:
        """Starts a target in the next frame."""

    @abstractmethod
    def remove(self, target: int) -> None: ...

    @abstractmethod
    def update(self, frame: np.ndarray, dt: float) -> dict[int, Estimate]:
        """Every target in a frame taken `dt` seconds after the last, keeping `depth` current."""
