"""Several contours at once: nearer ones are measured first, and hide the lines of farther ones."""

from itertools import combinations

import numpy as np

from ... import _native
from ...config import Config, TargetConfig
from ...cues import exposure
from ...geometry.polygons import bounding_box, intersection
from ...geometry.region import Region
from ..base import Estimate, Method
from .fitting import BORDER
from .target import ContourTarget

SURE = 1.0  # log odds from which a target is taken to be in front
EVIDENCE_WEIGHT = 0.15  # neighbouring lines and frames are far from independent


class ContourMethod(Method):
    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._targets: dict[int, ContourTarget] = {}

    def add(self, target: int, region: Region, settings: TargetConfig) -> None:
        self._targets[target] = ContourTarget(region, self.config, self.rng)

    def remove(self, target: int) -> None:
        del self._targets[target]

    def update(self, frame: np.ndarray, dt: float) -> dict[int, Estimate]:
        targets, glance = self._targets, exposure.glance(frame)
        for target in targets.values():
            target.predict(dt)
        for number in self.depth.nearest_first(targets):
            targets[number].measure(frame, glance, dt, self._occluders(number))

        overlapping = self._weigh_overlaps() if len(targets) > 1 else []
        self.depth.fade(dt, overlapping)
        covers: dict[int, list[int]] = {number: [] for number in targets}
        for a, b in overlapping:
            if abs(odds := self.depth.log_odds(a, b)) > SURE:
                covers[b if odds > 0 else a].append(a if odds > 0 else b)
        return {number: target.estimate(tuple(covers[number])) for number, target in targets.items()}

    def _occluders(self, number: int) -> list[np.ndarray]:
        """A target that is searching may not take the edge of any target that is in view."""
        searching = not self._targets[number].measured
        return [
            other.contour
            for key, other in self._targets.items()
            if other.measured and (searching or self.depth.log_odds(key, number) > SURE)
        ]

    def _weigh_overlaps(self) -> list[tuple[int, int]]:
        """Where two targets overlap, only the nearer one's edge shows."""
        targets, overlapping = self._targets, []
        boxes = {number: bounding_box(target.contour) for number, target in targets.items()}
        for a, b in combinations(targets, 2):
            if intersection(boxes[a], boxes[b]) and (targets[a].measured or targets[b].measured):
                over, under = _edge_over(targets[a], targets[b]), _edge_over(targets[b], targets[a])
                if len(over) or len(under):
                    self.depth.observe(a, b, EVIDENCE_WEIGHT * float(over.sum() - under.sum()))
                    overlapping.append((a, b))
        return overlapping


def _edge_over(target: ContourTarget, other: ContourTarget) -> np.ndarray:
    """The evidence for each of the target's lines that lie within the other."""
    assert target.fit is not None
    points = target.shape.warp(target.parameters, target.shape.anchors[:, :2])
    within = _native.depth_in_polygon(points, other.contour) > BORDER
    if not other.measured:  # its outline is a guess, and any real edge could run across that
        return np.zeros(np.count_nonzero(within))
    if not target.measured:
        return np.full(np.count_nonzero(within), -1.0)
    return target.fit.evidence[within & target.fit.on_image]
