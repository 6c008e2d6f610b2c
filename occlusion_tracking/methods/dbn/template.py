"""The paper's particles: a warp of a template, its velocity, and a view."""

from collections.abc import Sequence

import numpy as np

from ...config import Config, TargetConfig
from ...cues.template import Layer, TemplateCue
from ...cues.window import to_grey
from ...filters import particles
from ...filters.kalman import Gaussian
from ...geometry.region import Region
from ...images import read_image
from ..base import Estimate, Place
from ..region_target import RegionTarget
from .target import MOMENT_SAMPLES, DbnTarget, Member
from .views import learn_views, transition_matrix


class TemplateTarget(RegionTarget, DbnTarget):
    def __init__(
        self, region: Region, settings: TargetConfig, config: Config, rng: np.random.Generator
    ) -> None:
        self.config, self.rng, self._region = config.dbn, rng, region
        self._pictures = [read_image(path) for path in settings.views]
        features = "wavelet" if self.config.template == "wavelet" else "image"
        if features == "image" and any(picture.ndim == 2 for picture in self._pictures):
            features = "grey"
        cue = TemplateCue(region, self.config.warp, features, max(len(self._pictures), 1))
        super().__init__(cue, config.agility)
        self._view_steps = transition_matrix(settings).cumsum(axis=1)[:, :-1]
        self.belief = self.first_belief()
        self.states = particles.draw(self.belief, self.config.particles, rng)
        self.views = rng.integers(len(cue.views), size=len(self.states), dtype=np.int32)
        self.view = 0
        self._noise = particles.Noise(self.states.size, rng)
        doubt = [(0.2 * cue.radius) ** 2] * 2 + [0.003] * 2 + [0] * 4
        self._doubt = np.diag(doubt[: cue.size] + [0] * cue.size)  # widens a second search
        # Resampling can leave a single particle, whose spread says nothing.
        self._floor = np.diag([0.01] * 2 + [1e-5] * (2 * cue.size - 2))
        self.box = region.box

    @property
    def layer(self) -> Layer:
        return self.cue.views[self.view], self.belief.mean[: self.cue.size]

    def member(self, rows: np.ndarray | slice) -> Member:
        return self.cue.views, self._window, self.states[rows], self.views[rows]

    def relocate(self, place: Place) -> None:
        self.belief, self.measured = self.belief_at(place), False
        self.states = particles.draw(self.belief, self.config.particles, self.rng)

    def predict(self, frame: np.ndarray, dt: float) -> None:
        cue = self.cue
        if self.started:
            motion = self.motion(dt, self.belief.mean)
            self.states = particles.move(self.states, motion, self._noise)
            self.belief = motion.predict(self.belief)
            if self.bound(self.belief.mean):
                self.clip(self.states)
            self.box = cue.outline(self.belief.mean)[1]
            if len(cue.views) > 1:
                draws = self.rng.random((len(self.views), 1))
                self.views = (draws > self._view_steps[self.views]).sum(axis=1, dtype=np.int32)
        elif self._pictures:
            pictures = list(map(to_grey, self._pictures)) if frame.ndim == 2 else self._pictures
            learn_views(cue, self._region, pictures)
        self._reach = self.reach(self.belief.covariance + self._doubt)
        self._window = cue.window(frame, self.box, self._reach, cue.scale(self.belief.mean))
        if not self.started and not self._pictures:
            cue.start(self._window, cue.initial)

    def select(self, chosen: np.ndarray) -> None:
        super().select(chosen)
        self.views = self.views[chosen]

    def conclude(
        self, front: Sequence[Layer], rivals: Sequence[Layer], clear: bool, dt: float
    ) -> Estimate:
        """Eqs. 5 and 6 on resampled particles, then a polish to a fraction of a pixel.

        `rivals` are the targets that overlap it, in front or not.
        """
        cue, states = self.cue, self.states
        if len(cue.views) > 1:
            self.view = int(np.bincount(self.views).argmax())
            states = states[self.views == self.view]
        mean, covariance = particles.moments(states[:MOMENT_SAMPLES])
        self.bound(mean)
        belief = self.belief = Gaussian(mean, covariance + self._floor)
        match = cue.match(self._window, belief, 0, front, self.view)
        if not self.sees(match) and self.started:
            # Particles miss a target that comes back in another light, or where few of them are.
            # This search ignores the joint likelihood, so it may take no other target's pixels.
            wide = Gaussian(mean, belief.covariance + self._doubt)
            self.measured = False
            match = cue.match(self._window, wide, self._reach, rivals, self.view)
        self.measured = self.sees(match)
        if self.measured and match.visible > 0.3:
            shift = np.zeros_like(mean)
            shift[: cue.size] = match.parameters - mean[: cue.size]
            self.states += shift
            belief = self.belief = Gaussian(mean + shift, belief.covariance)
            self.bound(belief.mean)
        view = self.view if self._pictures else None
        self.adapt(self._window, match, clear, dt, self.config.memory_s, view)
        estimate = self.estimate(belief, match)
        estimate.view = view
        return estimate
