"""What the Tracker needs from a method."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ..config import Config, TargetConfig
from ..detections import Detections
from ..geometry.camera import Camera
from ..geometry.polygons import centroid, intersection
from ..geometry.region import Region
from ..occlusion.depth_order import DepthOrder
from ..scene import Box


class Place(NamedTuple):
    """Where a target is and how large, in pixels, as an `Estimate` gives them."""

    centre: tuple[float, float]
    width: float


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
    hinge_angle: float | None = None
    past: tuple[tuple[float, Box], ...] = ()  # stamps and boxes that revise earlier frames
    # 2x2: its own x and y axes as columns of pixels, each as long as its width while it faces the
    # camera. With them, a pose allows for its tilt exactly.
    axes: np.ndarray | None = None

    @classmethod
    def unmeasured(cls, region: Region) -> "Estimate":
        """For a mark that has not been learnt yet."""
        box, (x, y) = region.box, centroid(region.polygon).tolist()
        contour = region.polygon.copy()
        covariance = np.diag([box[2] * box[3], box[2] * box[3], 1.0, 1.0])
        return cls(False, contour, box, (x, y), (0.0, 0.0), 0.0, box[2], covariance, 0.0, 0.0)


@dataclass(slots=True)
class Context:
    """What comes with a frame, for the methods that start targets by themselves."""

    stamp: float
    detections: list[Detections]
    camera: Camera | None
    new_id: Callable[[], int | None]  # None at the limit on targets


class Method(ABC):
    target_settings: ClassVar[tuple[str, ...]] = ()  # those it takes beyond the mark and width
    takes_detections: ClassVar[bool] = False
    context: Context  # set before each update, if it takes detections

    def __init__(self, config: Config) -> None:
        self.config = config
        self.depth = DepthOrder()
        self.rng = np.random.default_rng(config.seed)

    @abstractmethod
    def add(self, target: int, region: Region, settings: TargetConfig, name: str) -> None:
        """Starts a target in the next frame. `settings` refer to other targets by name."""

    @abstractmethod
    def remove(self, target: int) -> None: ...

    @abstractmethod
    def update(self, frame: np.ndarray, dt: float) -> dict[int, Estimate]:
        """Every target in a frame taken `dt` seconds after the last, keeping `depth` current.

        A target that the method started ends when it is left out.
        """

    def interrupt(self, size: tuple[int, int]) -> None:  # noqa: B027 (most keep no whole frames)
        """The next frame, of this width and height, does not follow on from the last."""

    @abstractmethod
    def relocate(self, target: int, place: Place) -> None:
        """Puts a target at rest in this place, as unseen, with all that it has learnt."""

    def mark_occluded(self, estimates: dict[int, Estimate]) -> None:
        """Fills `occluded_by` from the depth order, for targets that are not wholly in view."""
        for front, back in self.depth.sure_pairs():
            near, far = estimates[front], estimates[back]
            if far.visibility < 0.99 and intersection(near.box, far.box):
                far.occluded_by += (front,)
