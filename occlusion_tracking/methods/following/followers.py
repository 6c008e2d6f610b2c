"""The followed targets of a method that weighs depth orders: `shm`, `dbn` or `jlf`."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...config import Config
from ...cues.frame import FrameAnalysis
from ...filters.kalman import Gaussian
from ...geometry.region import Region
from ...occlusion.orders import Order, front_to_back
from ..base import Estimate, Place
from .covers import Occluder
from .crowd import Crowd
from .layered import Hypothesis, LayeredTarget
from .motion import Observation
from .neighbours import Neighbours

_GAP = 0.5  # boxes; less than for `auto`, which has no hypotheses to keep look-alikes apart


class Outcome(NamedTuple):
    """What is observed of one target under one order."""

    observation: Observation
    log_evidence: float


class Followers:
    """Orders may hold other targets too, which count here only as the occluders in `others`.

    Unless they are `joint`, each is followed as if it were the only one.
    """

    def __init__(self, config: Config, joint: bool = True) -> None:
        self._joint = joint
        self._config, self._analysis = config, FrameAnalysis(config.auto)
        self._size = 0, 0  # of the frames since the last interruption
        self._marks: dict[int, Region] = {}  # that start in the next frame
        self.targets: dict[int, LayeredTarget] = {}
        self._crowd: Crowd | None = None

    def add(self, number: int, region: Region) -> None:
        self._marks[number] = region

    def remove(self, number: int) -> None:
        self._marks.pop(number, None)
        self.targets.pop(number, None)

    def interrupt(self, size: tuple[int, int]) -> None:
        self._size = size
        self._analysis.interrupt()

    def relocate(self, number: int, place: Place) -> None:
        self.targets[number].relocate(place, self._size)

    def predict(self, image: np.ndarray, dt: float) -> None:
        """Goes on to a frame, in which the new marks are learnt."""
        if not (self.targets or self._marks):
            self._analysis.interrupt()
            return
        frame = self._analysis.update(image, dt)
        for target in self.targets.values():
            target.predict(frame)
        for number, region in self._marks.items():
            self.targets[number] = LayeredTarget(frame, region, self._config)
        self._marks.clear()
        is_crowd = self._joint and len(self.targets) > 1
        self._crowd = Crowd(self.targets, _GAP) if is_crowd else None

    def observe(
        self, number: int, front: Sequence[int], others: Mapping[int, Occluder]
    ) -> Observation:
        """Commits a target's cues to its being behind the `front`, which are observed first."""
        neighbours = self._crowd.around(number, front.__contains__) if self._crowd else Neighbours()
        if covers := [others[n].cover for n in front if n in others]:
            neighbours = neighbours._replace(nearer=[*neighbours.nearer, *covers], crowded=True)
        seen = [self.targets[n] for n in front if n in self.targets]
        layers = [t.layer for t in seen if t.follower.measured or t.observation.quality]
        layers += [others[n].layer for n in front if n in others]
        observation = self.targets[number].observe(neighbours, layers)
        if self._crowd:
            self._crowd.note(number, observation.box)
        return observation

    def observe_under(
        self,
        orders: Sequence[Order],
        weights: Mapping[int, float],
        others: Mapping[int, Occluder],
        outsiders: Mapping[int, Sequence[int]],
    ) -> list[dict[int, Outcome]]:
        """Each target under each order, and behind its `outsiders`, which are in no order.

        The cues that remember the last frame see this one only once, under its likeliest order.
        What they add to the match there is added to the matches under the other orders.
        """

        def observed_under(order: Order) -> dict[int, Observation]:
            return {
                n: self.observe(n, [*order.in_front_of(n), *outsiders.get(n, ())], others)
                for n in order.nearest_first
                if n in self.targets
            }

        if len(orders) == 1:
            return [{n: Outcome(found, 0.0) for n, found in observed_under(orders[0]).items()}]
        rows = self.hypothesise(orders, others, outsiders)
        fits = [{n: weights[n] * h.log_evidence for n, h in r.items()} for r in rows]
        totals = [o.log_prior + sum(fit.values()) for o, fit in zip(orders, fits, strict=True)]
        best = totals.index(max(totals))
        observed = observed_under(orders[best])
        return [
            {n: Outcome(_under(h, observed[n], rows[best][n]), fit[n]) for n, h in row.items()}
            for row, fit in zip(rows, fits, strict=True)
        ]

    def conclude(self, number: int, memory_s: float, posterior: Gaussian | None = None) -> Estimate:
        estimate = self.targets[number].conclude(memory_s, posterior)
        if self._crowd:
            self._crowd.note(number)
        return estimate

    def hypothesise(
        self,
        orders: Sequence[Order],
        others: Mapping[int, Occluder],
        outsiders: Mapping[int, Sequence[int]],
    ) -> list[dict[int, Hypothesis]]:
        """Each target under each order, with no commitment to any."""

        def behind(number: int, front: dict[int, Hypothesis | None]) -> Hypothesis | None:
            if number not in self.targets:
                return None
            nearer = [found.occluder if found else others.get(n) for n, found in front.items()]
            nearer += [self.targets[n].occluder() for n in outsiders.get(number, ())]
            return self.targets[number].hypothesise(
                [o for o in nearer if o], len(orders[0].nearest_first) > 1
            )

        return [{n: h for n, h in row.items() if h} for row in front_to_back(orders, behind)]


def _under(hypothesis: Hypothesis, observed: Observation, likeliest: Hypothesis) -> Observation:
    """What would have been `observed` under another hypothesis than the likeliest."""
    if hypothesis is likeliest:
        return observed
    box = observed.box
    x, y = (np.add(box[:2], hypothesis.box[:2]) - likeliest.box[:2]).tolist()
    return Observation(box.at(x, y), hypothesis.quality, hypothesis.shows)
