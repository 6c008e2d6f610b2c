"""Scores tracks against a simulation's truth."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from ..geometry.polygons import iou
from ..scene import Scene
from .world import Truth

DECISIVE_OVERLAP = 0.2


@dataclass
class CrossingScore:
    identities: list[bool] = field(default_factory=list)  # for each target and pass
    orders: list[bool] = field(default_factory=list)  # for each overlapping pair and frame

    def add(self, run: Iterable[tuple[Scene, Truth]], frames_a_pass: int) -> None:
        """An identity is kept if, at the end of a pass, the track is measured and on its target."""
        for index, (scene, truth) in enumerate(run, start=1):
            for (front, back), share in truth.overlap.items():
                if share > DECISIVE_OVERLAP:
                    order = scene.depth_order
                    self.orders.append(order.index(scene[front].id) < order.index(scene[back].id))
            if index % frames_a_pass == 0:
                self.identities += [
                    scene[name].state.measured and iou(scene[name].box, box) > 0.5
                    for name, box in truth.boxes.items()
                ]
