"""The default: `contour` where every mark has a crisp edge, and `shm` otherwise."""

import numpy as np

from ..config import Config, TargetConfig
from ..cues.exposure import is_blank
from ..geometry.region import Region
from .base import Estimate, Method
from .contour import ContourMethod
from .shm import ShmMethod


class AutoMethod(Method):
    """Chooses in the first frame that has targets, and again whenever they have all gone."""

    _decided: bool

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._marks: dict[int, tuple[Region, TargetConfig, str]] = {}
        self._use(ContourMethod(config), decided=False)

    def add(self, target: int, region: Region, settings: TargetConfig, name: str) -> None:
        if not self._marks:
            self._use(ContourMethod(self.config), decided=False)
        self._method.add(target, region, settings, name)
        self._marks[target] = region, settings, name

    def remove(self, target: int) -> None:
        self._method.remove(target)
        del self._marks[target]

    def update(self, frame: np.ndarray, dt: float) -> dict[int, Estimate]:
        estimates = self._method.update(frame, dt)
        if self._decided or not estimates or is_blank(frame):
            return estimates
        self._decided = True
        if isinstance(self._method, ContourMethod) and self._method.edges_are_crisp():
            return estimates
        self._use(ShmMethod(self.config), decided=True)
        for target, mark in self._marks.items():
            self._method.add(target, *mark)
        return self._method.update(frame, dt)

    def _use(self, method: Method, decided: bool) -> None:
        self._method, self._decided, self.depth = method, decided, method.depth
