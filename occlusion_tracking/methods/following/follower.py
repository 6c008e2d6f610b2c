"""One frame's step for one target."""

from collections.abc import Sequence

import numpy as np

from ... import _native
from ...config import Config
from ...cues.correlation import CorrelationCue
from ...cues.flow import Flow, FlowCue
from ...cues.frame import Frame
from ...cues.match import WHOLE, Match
from ...cues.plane import PlaneCue
from ...cues.segmentation import Segment, SegmentationCue
from ...cues.silhouette import Cover
from ...geometry.oriented_box import OrientedBox
from .audit import Audit
from .causes import Causes
from .form import FormEstimator
from .motion import LEAST_QUALITY, BoxMotion, Observation
from .neighbours import Neighbours
from .search import Search


class Follower:
    """Estimates a target's box from its cues, while a model of causes says how far to trust them.

    `outline` is the mark, on the axes of the `box`.
    """

    def __init__(
        self,
        view: _native.View,
        frame: Frame,
        box: OrientedBox,
        outline: np.ndarray,
        config: Config,
    ) -> None:
        auto, image = config.auto, (frame.image.shape[1], frame.image.shape[0])
        self.appearance = CorrelationCue(view, frame, box, auto)
        self.match = self.appearance.centre()  # in the latest frame
        self.points = FlowCue(view, auto.flow)
        self.foreground = SegmentationCue(view, self.match, auto.segmentation)
        plane = PlaneCue(view, self.match, outline, auto.plane)
        self.form = FormEstimator(self.appearance, plane, box, auto.rotation)
        self.causes = Causes(auto.conjecture)
        self.motion = BoxMotion(box, image, config.agility)
        self.search = Search(self.appearance, box, image, auto)
        self.audit = Audit(self.appearance, box)
        self._config, self._image = config, image

    @property
    def measured(self) -> bool:
        return self.causes.is_seen and self.motion.is_on_image

    @property
    def is_sure(self) -> bool:
        """The whole target is where it is thought to be, and looks like itself."""
        return self.causes.is_clear and self.causes.visibility > WHOLE

    def update(self, frame: Frame, neighbours: Neighbours) -> None:
        """Follows `motion.predict`, which all targets take first."""
        self.motion.update(self.observe(frame, neighbours), frame.dt)
        self.review(frame, neighbours)

    def look(self, frame: Frame, nearer: Sequence[Cover], crowded: bool) -> Match:
        """The best match near the prediction, behind these covers. It commits to nothing."""
        predicted, spread = self.motion.box, self.motion.spread(crowded)
        covers = [*nearer, *self.search.twins(self.causes)]
        return self.appearance.match(frame, predicted, spread, covers, not self.causes.is_same)

    def observe(self, frame: Frame, neighbours: Neighbours) -> Observation:
        """What all the cues make of this frame, for a filter to take up."""
        match = self.look(frame, neighbours.nearer, neighbours.crowded)
        flow = self.points.track(frame, match, self.motion.earlier, self.form.rigidity)
        segment = self.foreground.measure(match, neighbours.crowded)
        self.causes.update(match, flow, segment, frame.dt)
        if self.causes.is_there:
            return self._fit(frame, match, flow, segment)
        return self._hint(match, segment)

    def review(self, frame: Frame, neighbours: Neighbours) -> None:
        """Once `motion` has taken up the observation: searches if in doubt, and learns if not."""
        self._search(frame, neighbours)
        self._learn(frame, neighbours)

    def confirm(self) -> None:
        """After `observe`: nothing untracked covers it, whatever its points still suggest."""
        self.causes.confirm(self.match)
        self.points.interrupt()

    def relocate(self, box: OrientedBox, image: tuple[int, int]) -> None:
        """To a box in an image of this size. In another size, its look-alikes are not known."""
        if image != self._image:
            self.search, self._image = Search(self.appearance, box, image, self._config.auto), image
        elif self.search.is_twin(box):
            box = self.motion.box
        self.search.expect(box)
        self.motion = BoxMotion(box, image, self._config.agility)
        self.causes.lose()
        self._interrupt()

    def _fit(self, frame: Frame, match: Match, flow: Flow, segment: Segment) -> Observation:
        self.match = match = self.points.cover(match, self.form.rigidity)
        box = self.form.update(self.motion.box, match, flow, segment, self.causes, frame.dt)
        self.points.learn(flow, match, frame.dt, self.causes.same)
        return Observation(box, max(match.quality, LEAST_QUALITY), True)

    def _hint(self, match: Match, segment: Segment) -> Observation:
        colours = self.causes.may_change * segment.reliability / 2  # may still say where it is
        self._interrupt()
        self.match = match if match.quality else self.appearance.centre()
        return Observation(match.box, max(match.quality, colours), False)

    def _search(self, frame: Frame, neighbours: Neighbours) -> None:
        if found := self.search.update(frame, self.motion.box, self.match, self.causes, neighbours):
            self.match = found
            self.motion.restart(found.box)
            self.causes.restart(found)
            self._interrupt()

    def _learn(self, frame: Frame, neighbours: Neighbours) -> None:
        causes, box = self.causes, self.motion.box
        self.appearance.learn(
            frame, self.match, box, neighbours.nearer, causes.pace, causes.changed > 0.5
        )
        may_drift = causes.is_there and not neighbours.crowded
        if may_drift and (better := self.audit.update(frame, box, self.match)):
            self.appearance.relearn(frame, better)
            self.motion.place(better)
            self._interrupt()

    def _interrupt(self) -> None:
        """The box does not follow on from the last frame's."""
        self.points.interrupt()
        self.form.interrupt()
