"""Follows one target while it can, and observes and searches while it cannot."""

import math
from collections.abc import Sequence

import numpy as np

from ... import _native
from ...config import Config
from ...cues.correlation import CorrelationCue, Sight, ramp
from ...cues.silhouette import Cover
from ...filters import kalman
from ...filters.motion import Motion
from ...geometry.placing import Placing
from .conjecture import Conjecture
from .search import Search

# Scores, of which 1 is the target's usual.
CLEAR = 0.65  # no need to look elsewhere
RESUME = 0.52  # enough to come out of hiding where it was expected
HOLD = 0.42  # enough to go on from the last frame
FAINT = 0.25  # still a hint of where it is
_ACCELERATION = 5.0  # sizes a second, gained in a second
_MEMORIES_S = np.array([1.0] * 2)
_UPRIGHT_S, _ASPECT_S = 2.0, 5.0  # how fast each returns to the mark's, unmeasured
_IDENTITY = np.eye(2)
_BRISK_SPIN, _SPIN_MEMORY_S = 0.8, 0.07  # radians a second; seconds
_MIN_SIDE = 5.0
_LEAST_EXPOSURE = 0.25


class Follower:
    def __init__(
        self, view: _native.View, frame: np.ndarray, placing: Placing, config: Config
    ) -> None:
        self._config, self._image = config, (frame.shape[1], frame.shape[0])
        self.cue = CorrelationCue(view, frame, placing, config.auto)
        self._search = Search(self.cue, *self._image, config.auto.rotation)
        self._cruise = np.zeros(2)  # its velocity over the last clear moments
        self._cruised = 0.05  # the weight of those moments, up to 1
        self._first = self._last_clear = placing
        self.restart(placing, 0.003, 3.0)
        self.sight = self.cue.find(placing.size)
        self.holding = True  # it has the target, if only weakly
        self.measured = True  # and sees enough of it to say so
        self.rivals: Sequence[Sequence[float]] = ()  # where other unseen targets are expected
        self._crowded = False
        self._conjecture: Conjecture | None = None
        self.doubt_s = 0.0  # since it was last clear

    def restart(self, placing: Placing, place: float = 0.05, speed: float = 2.0) -> None:
        """From somewhere that was not predicted, give or take these multiples of its size."""
        spread = np.array([place, place, speed, speed]) * placing.size
        self.belief = kalman.Gaussian(
            np.array([*placing[:2], *self._cruise / 2]), np.diag(spread**2)
        )
        self.placing, self._spin = placing, 0.0

    def suggest(self, centres: np.ndarray) -> None:
        """Places for the search to look at next, one of them a frame."""
        nearest = np.argsort(np.linalg.norm(centres - self.placing[:2], axis=1))
        self._search.suggestions = centres[nearest].tolist()

    def predict(self, dt: float, shift: tuple[float, float]) -> None:
        # In a crowd, a sudden turn is likelier a slip onto a neighbour.
        calm = 0.4 if self._crowded else 1.0
        density = (calm * self._config.agility * _ACCELERATION * max(self.placing.size, 20)) ** 2
        self.belief = Motion(dt, _MEMORIES_S / calm, density * _IDENTITY).predict(self.belief)
        mean, (width, height), (w, h) = self.belief.mean, self._image, self.placing[2:4]
        x, y = mean[:2].tolist()
        # Whatever left the image is best waited for at its edge.
        mean[0] = x = min(max(x + shift[0], -w / 4), width + w / 4)
        mean[1] = y = min(max(y + shift[1], -h / 4), height + h / 4)
        # A slow turn is likelier a limb's swing, and is soon measured anyway.
        spin = 0.8 * self._spin * min((self._spin / _BRISK_SPIN) ** 2, 1)
        self._last_angle = self.placing.angle
        self.placing = Placing(x, y, w, h, self._last_angle + spin * min(dt, 0.1))
        if self.doubt_s:
            last = self._last_clear
            self._last_clear = last.at(last.x + shift[0], last.y + shift[1])
        self._search.advance(dt, shift)

    def measure(
        self,
        frame: np.ndarray,
        dt: float,
        nearer: Sequence[Cover],
        others: Sequence[Cover],
        crowded: bool,
    ) -> None:
        """`nearer` targets hide it. No search may find it on any of the `others`."""
        self._crowded, size = crowded, self.placing.size
        deviation = min(2 * math.sqrt(self.belief.covariance.item(0)), size / 2)
        spread = 0.15 * size + deviation / 2 if crowded else 0.8 * size + deviation
        conjecture, held = None if crowded else self._conjecture, self.holding
        guess = (
            conjecture.follow(frame, self.placing, spread, nearer, dt)
            if conjecture
            else self.placing
        )
        self.cue.look(frame, guess, nearer)
        self.sight = sight = self.cue.without_covered(self.cue.find(spread))
        exposure = sight.parts.exposure
        enough = HOLD if held else RESUME / max(exposure, 0.1) ** 0.3
        self.holding = sight.score > enough and exposure > _LEAST_EXPOSURE
        clear = self.holding and min(sight.score, sight.likeness) > CLEAR
        if conjecture and not clear:
            near = math.dist(sight.placing[:2], guess[:2]) < 0.3 * size
            conjecture.weigh(sight if near else self.cue.centre(), self.cue.colourfulness, dt)
        self._conjecture = conjecture = (
            None if clear or not conjecture or conjecture.is_refuted else conjecture
        )

        trust, placing = 0.0, sight.placing
        if conjecture:
            # The trusted place wins while it holds, for a cover pushes the copy aside.
            placing = guess.at(*placing[:2]) if self.holding or sight.likeness > HOLD else guess
            self.holding = True
        elif self.holding:
            trust = ramp(sight.score, 0.4, 0.7) * ramp(exposure, 0.4, 0.9)
            supple = max(trust, 0.6 * ramp(exposure, 0.5, 0.9))
            placing = self.cue.reshaped(sight, supple, thorough=dt > 0.06) if supple else placing
        elif exposure <= _LEAST_EXPOSURE or sight.score < FAINT:
            self.sight = self.cue.centre()
        if held and not self.holding:  # its last steps were its least sure
            self.belief.mean[2:] = self._cruise

        self.doubt_s = 0.0 if clear else self.doubt_s + dt
        if clear:
            self._search.rest()
        if clear or not self._relocated(frame, placing, others):
            self._move(placing, dt, trust)
            self._learn(frame, dt, nearer, others)
        self.measured = self._is_seen()

    def _learn(
        self, frame: np.ndarray, dt: float, nearer: Sequence[Cover], others: Sequence[Cover]
    ) -> None:
        sight, conjecture = self.sight, self._conjecture
        if not self.doubt_s:
            self.cue.learn(
                frame, sight, self.placing, nearer, dt * ramp(sight.parts.exposure, 0.6, 0.95)
            )
            if self._config.auto.search_views:
                self._search.scout(frame, self.placing, others, dt)
        elif conjecture:
            conjecture.learn(frame, self.placing, nearer, dt)
            if conjecture.is_proven:
                self.cue = self._search.cue = conjecture.cue
                self.cue.eager, self._conjecture = False, None
        # A sudden change gets its chance too, but not whatever turns up later.
        elif (self.holding or (self.doubt_s < 1.5 * dt and sight.response)) and (
            self._config.auto.conjecture and not self._crowded and sight.parts.exposure > 0.7
        ):
            self._conjecture = Conjecture(self.cue)

    def _is_seen(self) -> bool:
        """A steady target that fits half as well is half hidden; an unsteady one may not be."""
        x, y = self.placing[:2]
        least = min(max(1 - 3.5 * self.cue.unsteadiness, HOLD), 0.62)
        on_image = -1 <= x <= self._image[0] and -1 <= y <= self._image[1]
        fits = self.sight.score > least + 0.08 * (not self.measured)
        changed = self._conjecture is not None and self._conjecture.is_likely and least < 0.55
        return self.holding and on_image and (fits or changed)

    def _move(self, placing: Placing, dt: float, trust: float) -> None:
        sight, size = self.sight, placing.size
        if self._conjecture or (sight.score > FAINT and sight.response):
            quality = (
                0.75 if self._conjecture else ramp(sight.score * sight.parts.exposure, 0.2, 0.7)
            )
            variance = (size * (0.003 + 0.3 * (1 - quality) ** 3)) ** 2
            self.belief = kalman.update(self.belief, placing[:2], (variance, variance))[0]
        spin = (placing.angle - self._last_angle) / dt if self.holding else 0.0
        self._spin -= math.expm1(-dt / _SPIN_MEMORY_S) * (spin - self._spin)
        if self.holding:
            first, (_, _, width, height, angle) = self._first, placing
            skew = (
                math.log(width / height * first.height / first.width) * min(dt / _ASPECT_S, 1) / 2
            )
            growth = max(math.log(_MIN_SIDE / min(width, height)), 0)
            growth += min(math.log(4 * max(self._image) / max(width, height)), 0)
            placing = placing.changed(
                growth - skew,
                growth + skew,
                -min(dt / _UPRIGHT_S * (self.cue.unsteadiness / 0.1) ** 2, 0.2) * math.sin(angle),
            )
            share = min(dt * trust / 0.25, 1)
            self._cruised += share * (1 - self._cruised)
            self._cruise += share / self._cruised * (self.belief.mean[2:] - self._cruise)
        self.placing = placing.at(*self.belief.mean[:2].tolist())
        if not self.doubt_s:
            self._last_clear = self.placing

    def _relocated(self, frame: np.ndarray, current: Placing, covers: Sequence[Cover]) -> bool:
        """Whether somewhere else explains the frame well enough to go there."""
        views = self._config.auto.search_views
        if not views:
            return False
        expected = self._last_clear.at(*self.placing[:2])
        found = self._search.best(frame, expected, current, covers, views - self.holding)
        if found is None or found.parts.exposure < 0.5 or not self._convinces(found, expected):
            return False
        self.restart(found.placing)
        self.sight, self.holding, self._conjecture = found, True, None
        self._search.rest()
        return True

    def _convinces(self, found: Sight, expected: Placing) -> bool:
        distance = min(math.dist(found.placing[:2], p[:2]) for p in (expected, self._last_clear))
        own = math.dist(found.placing[:2], expected[:2])
        if any(math.dist(found.placing[:2], rival) < own for rival in self.rivals):
            return False
        near = distance < expected.size / 2
        distance /= expected.size * (1 + 3.0 * self.doubt_s)  # in what it could have gone
        rivalry = self._search.rivalry(found.placing)
        if rivalry == math.inf and not near:
            return False
        needed = max(
            RESUME + 0.1 * min(distance, 2.5),
            self.sight.score * self.sight.parts.exposure + 0.15,
            min(rivalry + 0.1, 0.7 + distance),
        )
        # Colours alone may vouch for it only close by, and one frame proves less than three.
        merit = min(found.score, found.likeness + 0.3 * max(1 - distance, 0))
        return merit >= needed + 0.1 * (self._search.streak < 3)
