"""One target of the contour method, and the decisions for frames in which it is not clear."""

import math
from collections.abc import Iterator

import numpy as np

from ..._native import ContourFit, ContourTrack
from ...config import Config
from ...cues import exposure
from ...cues.contour_hmm import ContourCue
from ...geometry.region import Region
from ...geometry.shapes import Shape
from ..base import Estimate, Place
from . import search
from .estimators import Belief, ParticleEstimator, UnscentedEstimator
from .settling import Outlines, Settling

# What a fit needs: a share of lines that agree, and a merit.
MARK_LINES = 0.05  # of an outline, whose edge may be faint
KEEP_LINES, KEEP_MERIT = 0.2, 0.15
RESUME_LINES, RESUME_MERIT = 0.4, 0.4
CLEAR_MERIT = 0.75  # below it, a wider search is worth its time
SURPRISE_COST, DISTANCE_COST, MAX_COST = 0.01, 0.05, 0.2  # merit lost for each squared deviation
RIVAL_MARGIN = 0.1  # of merit, over a fit that holds
# Deviations, as shares of its size, after a jump: of its place, and of its form if it was just
# seen, has been out of sight, or is beside another target.
JUMP_PLACE, JUMP_FORM, UNSEEN_FORM, CROWDED_FORM = 0.3, 0.04, 0.1, 0.004
SETTLED = 0.03  # likewise, of both, in its first frame
SELF_MATCH = 0.5  # evidence that a line has in the frame it learnt from, and in no other
PATIENCE_S = 2.0  # for which a mark waits for an edge to show in it


class ContourTarget:
    def __init__(self, region: Region, config: Config, rng: np.random.Generator) -> None:
        self.config, self.rng = config.contour, rng
        self.shape = shape = Shape.of(region, self.config.lines)
        self.cue = cue = ContourCue(self.config)
        self.track = track = ContourTrack(
            shape, cue, shape.initial, config.agility, KEEP_LINES, CLEAR_MERIT
        )
        self._has_particles = self.config.filter == "particles"
        self.estimator: UnscentedEstimator | ParticleEstimator = (
            ParticleEstimator(track, shape, self.config.particles, rng)
            if self._has_particles
            else UnscentedEstimator(track)
        )
        self._settling = Settling(region, track, shape, cue)
        self.estimator.restart(self._settling.marked)
        self.measured = True
        self.searches = True  # beyond its lines' reach, when a fit is doubtful
        self.distinctness = 0.0  # the share of the mark that runs along an edge
        self.misfit = math.inf  # the median distance of that edge from the shape, in samples
        self._is_box, self._patience_s = region.is_box, PATIENCE_S
        self._relocated: Place | None = None
        self._learnt_in = track.glance, cue.gain

    @property
    def state(self) -> np.ndarray:
        return self.track.belief[0]

    def update(
        self, frame: np.ndarray, dt: float, occluders: Outlines, hint: Place | None = None
    ) -> Estimate:
        """A `hint` is where another cue has found it."""
        track, memory_s = self.track, self.config.colour_memory_s
        if self._patience_s > 0:
            self._settle(frame, occluders)
            self._patience_s = 0 if self.measured else self._patience_s - dt
        elif self.measured and not self._has_particles:
            if clear := track.follow(frame, dt, memory_s, occluders):
                return Estimate(True, *clear)
            self._decide(frame, occluders, hint)
        else:
            self._predict(dt)
            track.search(frame, occluders)
            self._decide(frame, occluders, hint)
        if self.measured:
            self._relocated = None
            self.estimator.correct()
            track.adapt(frame, dt, memory_s)
        else:
            track.clarity = 0.0
        return Estimate(self.measured, *track.report())

    def guide(self, hint: Place) -> None:
        """Gives up its place for the hint's."""
        self.estimator.restart(self.track.at_rest(self._hinted(hint), JUMP_PLACE / 2, JUMP_FORM))
        self.measured, self.track.clarity = False, 0.0

    def relocate(self, place: Place) -> None:
        """Like `guide`, and its searches go by this size until it is measured."""
        self.guide(place)
        self._relocated, self._patience_s = place, 0.0

    def _predict(self, dt: float) -> None:
        self.estimator.predict(dt)
        if not self.measured and not self.track.is_plausible(self.state):
            self.estimator.restart(self.track.at_rest(self._last_clear(), 1.0, JUMP_FORM))

    def _settle(self, frame: np.ndarray, occluders: Outlines) -> None:
        track, shape, cue = self.track, self.shape, self.cue
        track.fit = fit = self._settling.find(frame, occluders)
        shows = self._holds(fit) if self._is_box else fit.agreement >= MARK_LINES
        self.measured = shows and self._settling.is_near(fit.mean)
        if self.measured:
            self.distinctness = self._settling.distinctness
            self.misfit = fit.median_error / fit.step
            belief = track.at_rest(fit.mean, SETTLED, SETTLED)
            self.estimator.restart(belief)
            cue.learn_edges(shape, frame, fit.mean)
            track.fit = cue.fit(shape, frame, *belief, fit.mean, 0.0, occluders)
            track.learn_usual(1.0)
            cue.usual_evidence -= SELF_MATCH
        track.width_ratio = shape.width(self.state) / shape.radii(self.state)[0]

    def _decide(self, frame: np.ndarray, occluders: Outlines, hint: Place | None) -> None:
        """Whether to believe the track's fit, or one from a wider search, or neither."""
        track, cue, fit = self.track, self.cue, self.track.fit
        self.measured = self._holds(fit) if self.measured else self._resumes(fit, 0)
        if not self.searches or (self.measured and track.is_clear()):
            return
        (mean, covariance), gain = track.belief, cue.gain
        deviation = math.sqrt(max(covariance.item(0, 0), covariance.item(1, 1), 0))
        cue.gain = self._gain_for(frame)
        for start, expected in self._starts(frame, deviation, occluders, hint):
            jumped = self._jump(frame, start)
            reach = 0.6 * self.shape.thickness(start)
            rival = cue.fit(self.shape, frame, *jumped, jumped[0], reach, occluders)
            distance = math.dist(rival.mean[:2], expected) / (deviation + track.radius(mean))
            if self._resumes(rival, distance) and (not self.measured or self._beats(rival, fit)):
                self.estimator.restart(jumped)
                track.fit, self.measured = rival, True
                return
        cue.gain = gain

    def _gain_for(self, frame: np.ndarray) -> float:
        """What undoes the change of exposure since the last frame that it learnt from."""
        glance = self.track.glance
        if not np.array_equal(glance, self._learnt_in[0]):
            self._learnt_in = glance, self.cue.gain
        return self._learnt_in[1] / exposure.change(glance, exposure.glance(frame))

    def _starts(
        self, frame: np.ndarray, deviation: float, occluders: Outlines, hint: Place | None
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """States to search about if the motion model has failed, and where each was expected."""
        predicted = self.state
        if self.measured:
            yield predicted.copy(), predicted[:2]
            return
        if hint:
            yield self._hinted(hint), np.array(hint.centre)
        state = self._last_clear()
        state[:2] = predicted[:2]
        yield state.copy(), predicted[:2]
        wider = 1.5 * deviation + 0.4 * self.track.radius(state)
        state[:2] += search.shift_by_colour(
            frame, self.shape, self.cue, state, wider, occluders, self.rng
        )
        yield state, predicted[:2]

    def _last_clear(self) -> np.ndarray:
        return self._hinted(self._relocated) if self._relocated else self.track.last_clear

    def _hinted(self, hint: Place) -> np.ndarray:
        """Its last clear shape, at the hint's place and size."""
        (centre, width), state = hint, self.track.last_clear
        scale = width / (self.track.width_ratio * self.shape.radii(state)[0])
        state[2 : min(self.shape.size, 6)] *= scale
        state[:2] = centre
        return state

    def _jump(self, frame: np.ndarray, start: np.ndarray) -> Belief:
        """A fresh belief, where most lines find their own edge near `start`."""
        start[:2] += self.cue.vote_for_shift(self.shape, frame, start)
        form = CROWDED_FORM if self.track.crowded else JUMP_FORM if self.measured else UNSEEN_FORM
        mean, covariance = self.track.at_rest(start, JUMP_PLACE, form)
        if self.measured:
            velocity = slice(self.shape.size, self.shape.size + 2)
            mean[velocity] = start[velocity]
        return mean, covariance

    def _holds(self, fit: ContourFit) -> bool:
        """Whether a fit is enough to go on from a measurement in the last frame."""
        return (
            fit.agreement >= KEEP_LINES * max(fit.on_image, 0.6)
            and self.track.merit(fit, fit.on_image) >= KEEP_MERIT
            and self.track.is_plausible(fit.mean)
        )

    def _resumes(self, fit: ContourFit, distance: float) -> bool:
        """Whether a fit, `distance` deviations from the prediction, is convincing by itself."""
        merit = self.track.merit(fit, max(fit.on_image, self.track.usual_on_image))
        merit -= min(SURPRISE_COST * fit.surprise + DISTANCE_COST * distance**2, MAX_COST)
        enough = fit.agreement >= RESUME_LINES * max(fit.on_image, 0.6)
        return enough and merit >= RESUME_MERIT and self.track.is_plausible(fit.mean)

    def _beats(self, rival: ContourFit, fit: ContourFit) -> bool:
        """A target that is still partly in view is not left for a look-alike somewhere else.

        Nor is one whose texture holds most of its outline in place.
        """
        track = self.track
        if track.flatness > 0.5 and fit.agreement > 0.5:
            return False
        near = math.dist(rival.mean[:2], fit.mean[:2]) < self.shape.radii(fit.mean)[0]
        gain = track.merit(rival, rival.on_image) - track.merit(fit, fit.on_image)
        return near and gain > max(SURPRISE_COST * rival.surprise, RIVAL_MARGIN)
