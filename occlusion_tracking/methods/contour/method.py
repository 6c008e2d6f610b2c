"""Several contours at once: nearer ones are measured first, and hide the lines of farther ones."""

from itertools import combinations

import numpy as np

from ...config import Config, TargetConfig
from ...geometry.polygons import intersection, iou
from ...geometry.region import Region
from ...occlusion.depth_order import SURE
from ..base import Estimate, Method, Place
from .overlaps import order_by_edges
from .target import ContourTarget


class ContourMethod(Method):
    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._targets: dict[int, ContourTarget] = {}

    def add(self, target: int, region: Region, settings: TargetConfig, name: str) -> None:
        self._targets[target] = ContourTarget(region, self.config, self.rng)

    def remove(self, target: int) -> None:
        del self._targets[target]

    def relocate(self, target: int, place: Place) -> None:
        self._targets[target].relocate(place)

    def update(self, frame: np.ndarray, dt: float) -> dict[int, Estimate]:
        targets, estimates = self._targets, {}
        if len(targets) < 2:
            for number, target in targets.items():
                estimates[number] = target.update(frame, dt, ())
            return estimates
        # Those that search come last, so that they know where all the others are.
        for number in sorted(
            self.depth.nearest_first(targets), key=lambda n: not targets[n].measured
        ):
            estimates[number] = targets[number].update(frame, dt, self._occluders(number))
            targets[number].track.crowded = False
        overlapping = self._weigh_overlaps(estimates)
        self.depth.fade(dt, overlapping)
        for pair in overlapping:
            for number in pair:
                targets[number].track.crowded = True
        return estimates

    def _occluders(self, number: int) -> list[np.ndarray]:
        """A target that is searching may not take the edge of any target that is in view."""
        searching = not self._targets[number].measured
        return [
            other.shape.contour(other.state)
            for key, other in self._targets.items()
            if key != number
            and other.measured
            and (searching or self.depth.log_odds(key, number) > SURE)
        ]

    def _weigh_overlaps(self, estimates: dict[int, Estimate]) -> list[tuple[int, int]]:
        """Where two targets overlap, only the nearer one's edge shows. Returns those pairs."""
        overlapping = []
        for (a, first), (b, second) in combinations(estimates.items(), 2):
            if not intersection(first.box, second.box) or not (first.measured or second.measured):
                continue
            evidence = order_by_edges(self._targets[a], first, self._targets[b], second)
            if evidence is not None or iou(first.box, second.box) > 0.5:  # or edges coincide
                overlapping.append((a, b))
                self.depth.observe(a, b, evidence or 0.0)
                if self.depth.log_odds(a, b) > SURE:
                    second.occluded_by += (a,)
                elif self.depth.log_odds(b, a) > SURE:
                    first.occluded_by += (b,)
        return overlapping
