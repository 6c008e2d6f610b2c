"""What the template methods share: how a region moves, when it counts as seen, and its report."""

import math
import operator

import numpy as np

from .._native import Window
from ..cues.template import Match, TemplateCue
from ..filters.kalman import Gaussian
from ..filters.motion import Motion
from .base import Estimate, Place

# Accelerations of the warp's parameters, as the speed that would build up in one second.
TRAVEL = 4.0  # radii a second
DEFORMATION = np.array([0.5, 0.2, 0.12, 0.12, 0.1, 0.1])
MEMORIES_S = np.array([3.0, 3.0, 0.5, 0.4, 0.2, 0.2, 0.2, 0.2])
LIMITS = (math.inf, math.inf, math.inf, 2.0, 0.6, 0.6)
MIN_RADIUS = 20.0  # a camera's shake moves small targets by as many pixels as large ones
FIRST_SPEED = 7.0  # radii a second

# Deviations after a jump: of its place, in widths, and of the warp's other parameters.
JUMP_PLACE, JUMP_FORM = 0.05, 0.03

MIN_VISIBLE = 0.1
KEEP_MERIT, RESUME_MERIT = 0.25, 0.55
DOUBT = 0.6  # the merit below which a wider search is worth its time
MAX_REACH, MAX_STEP = 2.0, 1.3  # radii


class RegionTarget:
    def __init__(self, cue: TemplateCue, agility: float) -> None:
        self.cue = cue
        self.started = False
        self.measured = True
        self._last_seen = cue.initial  # its state
        self._radius = max(cue.radius, MIN_RADIUS)
        self._deviations = (
            agility * np.concatenate([[TRAVEL * self._radius] * 2, DEFORMATION])[: cue.size]
        )
        self._density = np.diag(self._deviations**2)
        self._memories = MEMORIES_S[: cue.size].copy()
        # Perspective may not bring the horizon near the outline.
        tilt = 0.3 / float(abs(cue.polygon).max())
        self._limits = [*LIMITS, tilt, tilt][: cue.size]

    def first_belief(self) -> Gaussian:
        """Exactly where it was marked, at an unknown speed."""
        size = self.cue.size
        place, speed = np.full(size, 0.003), 0.4 * self._deviations
        place[:2], speed[:2] = 0.3, FIRST_SPEED * self._radius
        mean = np.concatenate([self.cue.initial, np.zeros(size)])
        return Gaussian(mean, np.diag(np.concatenate([place, speed]) ** 2))

    def belief_at(self, place: Place) -> Gaussian:
        """At rest near this place, and otherwise warped as when it was last seen."""
        size, state, (mean, covariance) = self.cue.size, self._last_seen, self.first_belief()
        mean[:size] = *place.centre, *state[2:size]
        if size > 2:
            mean[3] += math.log(place.width / self._width(state))
        self.bound(mean)
        errors = [JUMP_PLACE * place.width] * 2 + [JUMP_FORM] * (size - 2)
        covariance[range(size), range(size)] = np.square(errors)
        return Gaussian(mean, covariance)

    def motion(self, dt: float, state: np.ndarray) -> Motion:
        size, memories, density = self.cue.size, self._memories, self._density
        if size > 2:  # what spins fast, as a limb does, also changes its spin fast
            density = density.copy()
            density[2, 2] += (1.5 * state.item(size + 2)) ** 2
        speed = math.hypot(state.item(size), state.item(size + 1))
        if speed * dt > MAX_STEP * self._radius:
            # After a pause, or stamps that come in bursts, such a leap is likelier wrong than
            # right. Stop short of it, unsure enough to search both there and where it was.
            memories, density = memories.copy(), density.copy()
            memories[:2] = memory = MAX_STEP * self._radius / speed
            density[0, 0] = density[1, 1] = (self._radius / memory) ** 2 / dt
        return Motion(dt, memories, density)

    def clip(self, states: np.ndarray) -> None:
        """Keeps warps, in place, from turning inside out or growing without end."""
        warps = states[..., : self.cue.size]
        np.clip(warps, np.negative(self._limits), self._limits, out=warps)

    def bound(self, state: np.ndarray) -> bool:
        """Clips one state if it needs that, and says whether it did."""
        if beyond := any(map(operator.gt, map(abs, state.tolist()), self._limits)):
            self.clip(state)
        return beyond

    def reach(self, covariance: np.ndarray) -> float:
        """How far to search, in pixels."""
        deviation = math.sqrt(max(covariance.item(0, 0), covariance.item(1, 1), 0))
        return min(3 * deviation + 0.2 * self._radius, MAX_REACH * self._radius)

    def sees(self, match: Match) -> bool:
        """Less of it, or a gap since it was last seen, asks for a better fit."""
        needed = KEEP_MERIT if self.measured else RESUME_MERIT
        needed = max(needed, 0.7 - 1.2 * match.visible)
        return match.visible >= MIN_VISIBLE and self.cue.merit(match) >= needed

    def adapt(
        self,
        window: Window,
        match: Match,
        clear: bool,
        dt: float,
        memory_s: float,
        view: int | None = None,
    ) -> None:
        self.cue.follow(
            window, match, self.measured, clear and self.started, dt / memory_s, dt, view
        )
        self.started = True

    def estimate(self, belief: Gaussian, match: Match) -> Estimate:
        cue, size, state = self.cue, self.cue.size, belief.mean.tolist()
        if self.measured:
            self._last_seen = np.array(state)
        if size > 2:
            covariance = belief.covariance.take(_REPORTED, 0).take(_REPORTED, 1)
        else:
            covariance = np.zeros((4, 4))
            covariance[:2, :2] = belief.covariance[:2, :2]
        merit = min(max(cue.merit(match), 0.0), 1.0) if self.measured else 0.0
        # Below its usual fit, part of it is under something that nobody tracks.
        visibility = min(match.visible, 1.0) * min(0.25 + merit, 1.0) if self.measured else 0.0
        return Estimate(
            self.measured,
            *cue.outline(belief.mean),
            centre=(state[0], state[1]),
            velocity=(state[size], state[size + 1]),
            angle=state[2] if size > 2 else 0.0,
            width=self._width(belief.mean),
            covariance=covariance,
            visibility=visibility,
            confidence=merit * math.sqrt(visibility),
        )

    def _width(self, state: np.ndarray) -> float:
        strain = math.hypot(*state[4 : min(self.cue.size, 6)].tolist())
        return self.cue.width * self.cue.scale(state) * (1 + strain)


_REPORTED = np.array([0, 1, 3, 2])
