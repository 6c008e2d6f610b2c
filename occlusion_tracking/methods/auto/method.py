"""Correlation filters under visibility masks, with a search for whatever is not seen."""

import dataclasses

import numpy as np

from ... import _native
from ...config import Config, TargetConfig
from ...cues.frame import Frame, FrameAnalysis
from ...detections import Detections
from ...geometry.oriented_box import OrientedBox
from ...geometry.polygons import intersection, iou
from ...geometry.region import Region
from ...occlusion.orders import overlap_groups
from ..base import Estimate, Method, Place
from ..explain import ExplainMethod
from ..following.crowd import Crowd
from ..following.neighbours import Neighbours
from ..following.overlaps import shortfall
from .target import AutoTarget

_EVIDENCE = 20.0  # log odds in a frame, for a unit of shortfall over the whole target
_SAME_THING = 0.3  # the IoU from which a detection is of a marked target
_COVERED = 0.25  # the shortfall that speaks neither for nor against being behind a detected target
_MAX_PAIRS = 64  # that are weighed in a frame; in a larger crowd they take turns


class AutoMethod(Method):
    takes_detections = True

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._marks: dict[int, Region] = {}  # that start in the next frame
        self._size = 0, 0  # of the frames since the last interruption
        self._targets: dict[int, AutoTarget] = {}
        self._view, self._analysis = _native.View(), FrameAnalysis(config.auto)
        self._explain: ExplainMethod | None = None  # for targets born from detections
        self._turn = 0  # the first pair to weigh in the next frame

    def add(self, target: int, region: Region, settings: TargetConfig, name: str) -> None:
        self._marks[target] = region

    def remove(self, target: int) -> None:
        self._marks.pop(target, None)
        self._targets.pop(target, None)
        if self._explain:
            self._explain.remove(target)
            self._explain.depth.forget(target)

    def interrupt(self, size: tuple[int, int]) -> None:
        self._size = size
        self._analysis.interrupt()
        if self._explain:
            self._explain.interrupt(size)

    def relocate(self, target: int, place: Place) -> None:
        self._targets[target].relocate(place, self._size)

    def update(self, frame: np.ndarray, dt: float) -> dict[int, Estimate]:
        analysed = self._analysis.update(frame, dt)
        for target in self._targets.values():
            target.predict(analysed)
        seen = {number for number, target in self._targets.items() if target.estimate.measured}
        self._suggest_leads(seen)
        self._measure(analysed)
        for number, region in self._marks.items():
            self._targets[number] = AutoTarget(self._view, analysed, region, self.config, self.rng)
        self._marks.clear()
        estimates = {number: target.estimate for number, target in self._targets.items()}
        born = self._born(frame, dt, estimates, seen)
        estimates.update(born)
        if len(estimates) > 1:
            self.depth.fade(dt, self._weigh_overlaps(estimates))
            self.mark_occluded(estimates)
        return estimates

    def _suggest_leads(self, seen: set[int]) -> None:
        """A detection may be of a marked target that is missing."""
        if self.context.detections:
            boxes = self.context.detections[-1].boxes
            for number in self._targets.keys() - seen:
                follower = self._targets[number].follower
                follower.search.suggest(boxes[:, :2] + boxes[:, 2:] / 2, follower.motion.box)

    def _measure(self, frame: Frame) -> None:
        """Nearest first, so that each is masked by where the nearer ones are now."""
        targets = self._targets
        if len(targets) == 1:
            (target,) = targets.values()
            target.measure(frame, Neighbours())
            return
        crowd = Crowd(targets)
        for number in sorted(targets, key=self.depth.rank):
            targets[number].measure(frame, crowd.around(number, self.depth.in_front_of(number)))
            crowd.note(number)

    def _born(
        self, frame: np.ndarray, dt: float, marked: dict[int, Estimate], seen: set[int]
    ) -> dict[int, Estimate]:
        """Hands the detections that are of no marked target to `explain`.

        `seen` are the marked targets that were measured in the last frame.
        """
        context = self.context
        if context.detections and not self._explain:
            self._explain = ExplainMethod(self.config, detectors=())
        if not self._explain:
            return {}
        measured = {number: estimate for number, estimate in marked.items() if estimate.measured}
        for number in measured.keys() - seen:
            self._explain.make_way(measured[number].box)
        batches = [_unclaimed(batch, measured, context.stamp) for batch in context.detections]
        self._explain.context = dataclasses.replace(context, detections=batches)
        born = self._explain.update(frame, dt)
        for estimate in born.values():
            estimate.occluded_by = ()
        for gone in self.depth.targets() - born.keys() - marked.keys():
            self.depth.forget(gone)
        return born

    def _weigh_overlaps(self, estimates: dict[int, Estimate]) -> list[tuple[int, int]]:
        groups = overlap_groups({number: estimate.box for number, estimate in estimates.items()})
        pairs = [pair for group in groups for pair in group.pairs]
        weighable = []
        for a, b in pairs:
            if a not in self._targets and b not in self._targets:
                self.depth.set(a, b, self._explain.depth.log_odds(a, b) if self._explain else 0)
            elif estimates[a].measured or estimates[b].measured:
                weighable.append((a, b))
        start = self._turn % len(weighable) if len(weighable) > _MAX_PAIRS else 0
        self._turn = start + _MAX_PAIRS
        for a, b in (weighable[start:] + weighable[:start])[:_MAX_PAIRS]:
            (first, one), (second, other) = (
                self._shortfall(*p, estimates) for p in ((a, b), (b, a))
            )
            self.depth.observe(a, b, _EVIDENCE * min(max(one, other), 0.5) * (second - first))
        return pairs

    def _shortfall(
        self, number: int, other: int, estimates: dict[int, Estimate]
    ) -> tuple[float, float]:
        if number not in self._targets:
            return _COVERED, 0.0
        odds = self.depth.log_odds
        nearer = [
            OrientedBox.of(estimate.box)
            for third, estimate in estimates.items()
            if third not in (number, other)
            and odds(third, number) + odds(third, other) > 0
            and intersection(estimate.box, estimates[number].box)
        ]
        return shortfall(
            self._targets[number].follower, OrientedBox.of(estimates[other].box), nearer
        )


def _unclaimed(batch: Detections, marked: dict[int, Estimate], stamp: float) -> Detections:
    age = 0.0 if batch.stamp is None else stamp - batch.stamp
    taken = [
        (e.box[0] - age * e.velocity[0], e.box[1] - age * e.velocity[1], *e.box[2:])
        for e in marked.values()
    ]
    free = np.array(
        [all(iou(box, other) < _SAME_THING for other in taken) for box in batch.boxes.tolist()],
        bool,
    )
    return Detections(
        batch.boxes[free], None if batch.scores is None else batch.scores[free], batch.stamp
    )
