"""Linked parts with one state (the paper's section 4).

The state holds the root's x, y, angle and log scale, as far as they are free, then an angle for
each hinge, then all their velocities. Every part's warp follows from it, so links hold exactly.
"""

import cmath
from typing import NamedTuple

import numpy as np

from ...config import FREEDOMS
from ...cues.template import Match
from ...filters import kalman
from ...filters.kalman import Gaussian
from ...filters.motion import Motion
from ..base import Place
from ..region_target import DOUBT, LIMITS, MIN_RADIUS
from .part import Part

_AXES = {"position": (0, 1), "angle": (2,), "scale": (3,)}
HINGE_AGILITY = 7.0  # a limb swings far more briskly than a whole thing turns


class _Link(NamedTuple):
    """Positions are complex numbers, so that a product turns and scales them."""

    parent: Part
    pivot: complex  # from the parent's centre, in the parent's own axes
    arm: complex  # from the pivot to the part's centre, in the part's own axes
    rest: complex  # log scale + i angle, less the parent's, when it was linked
    hinged: bool


class Body:
    _expected: np.ndarray | None  # the velocities as last predicted
    _restlessness: np.ndarray
    is_plain: bool

    def __init__(self, root: Part) -> None:
        self.parts = [root]  # each after its parent
        self._links: dict[Part, _Link] = {}
        self._axes = sorted(
            {axis for name in root.settings.freedom or FREEDOMS for axis in _AXES[name]}
        )
        mean, covariance = root.first_belief()
        kept = self._axes + [4 + axis for axis in self._axes]
        self.belief = Gaussian(mean[kept], covariance[np.ix_(kept, kept)])
        self._describe()

    @property
    def size(self) -> int:
        return len(self.belief.mean) // 2

    def link(self, part: Part, parent: Part) -> None:
        x, y, angle, scale = self.warps(self.belief.mean[None])[self.parts.index(parent), 0]
        centre, pose = complex(*part.cue.initial[:2]), complex(scale, angle)
        pivot = complex(*part.settings.hinge) if part.settings.hinge else centre
        self._links[part] = _Link(
            parent,
            (pivot - complex(x, y)) / cmath.exp(pose),
            centre - pivot,
            -pose,
            bool(part.settings.hinge),
        )
        self.parts.append(part)
        if part.settings.hinge:
            places = [self.size, 2 * self.size]
            covariance = np.insert(np.insert(self.belief.covariance, places, 0, 0), places, 0, 1)
            covariance[self.size, self.size], covariance[-1, -1] = 0.003**2, 1.0
            self.belief = Gaussian(np.insert(self.belief.mean, places, 0), covariance)
        self._describe()

    def unlink(self, part: Part) -> None:
        """For a part that has none linked to it."""
        if part in self.hinges:
            gone = [self.hinges[part], self.size + self.hinges[part]]
            covariance = np.delete(np.delete(self.belief.covariance, gone, 0), gone, 1)
            self.belief = Gaussian(np.delete(self.belief.mean, gone), covariance)
        self.parts.remove(part)
        del self._links[part]
        self._describe()

    def warps(self, states: np.ndarray) -> np.ndarray:
        """(parts, rows, 4) from rows of states."""
        if self.is_plain:
            return states[None, :, :4]
        warps = np.empty((len(self.parts), len(states), 4))
        warps[0] = self.parts[0].cue.initial
        warps[0][:, self._axes] = states[:, : len(self._axes)]
        for index, part in enumerate(self.parts[1:], start=1):
            link = self._links[part]
            x, y, angle, scale = warps[self.parts.index(link.parent)].T
            above = scale + 1j * angle
            pose = above + link.rest + (1j * states[:, self.hinges[part]] if link.hinged else 0)
            centre = x + 1j * y + np.exp(above) * link.pivot + np.exp(pose) * link.arm
            warps[index] = np.column_stack([centre.real, centre.imag, pose.imag, pose.real])
        return warps

    def beliefs(self) -> list[Gaussian]:
        """Each part's warp and its velocity, by linearising about the mean."""
        if self.is_plain:
            return [self.belief]
        mean, size = self.belief.mean, self.size
        warps = self.warps(mean[:size] + 1e-6 * np.eye(size + 1, size, -1))
        slopes = (warps[:, 1:] - warps[:, :1]) * 1e6
        spread = self.belief.covariance[:size, :size]
        return [
            Gaussian(
                np.concatenate([warp[0], mean[size:] @ slope]), slope.T @ spread @ slope + _FIXED
            )
            for warp, slope in zip(warps, slopes, strict=True)
        ]

    def relocate(self, place: Place) -> None:
        """By the place of its root. Its hinges keep their angles."""
        root, size = self.parts[0], self.size
        mean, covariance = root.belief_at(place)
        fixed = [axis for axis in range(4) if axis not in self._axes]
        root.cue.initial[fixed] = mean[fixed]
        kept = self._axes + [4 + axis for axis in self._axes]
        rows = [start + index for start in (0, size) for index in range(len(self._axes))]
        means, variances = self.belief.mean.copy(), self.belief.covariance.diagonal().copy()
        means[size:] = 0
        means[rows], variances[rows] = mean[kept], covariance.diagonal()[kept]
        self.belief, self._expected = Gaussian(means, np.diag(variances)), None

    def predict(self, dt: float) -> None:
        root, hinges, self._dt = self.parts[0], len(self.hinges), dt
        _, memories, density = root.motion(dt, self.beliefs()[0].mean)
        turning = root.motion(dt, np.zeros(8)).density[2, 2] * HINGE_AGILITY**2
        densities = np.concatenate([density.diagonal()[self._axes], np.full(hinges, turning)])
        if hinges and 2 in self._axes:
            densities[self._axes.index(2)] += turning
        memories = np.concatenate([memories[self._axes], np.full(hinges, memories[2])])
        if self._expected is not None:
            # What the last measurement did to the velocities shows how abruptly it moves now.
            kicks = (self.belief.mean[self.size :] - self._expected) ** 2 / dt
            self._restlessness += 0.3 * (np.minimum(2 * kicks, 25 * densities) - self._restlessness)
        densities = np.maximum(densities, self._restlessness)
        self.belief = Motion(dt, memories, np.diag(densities)).predict(self.belief)
        self._expected = self.belief.mean[self.size :]
        if 3 in self._axes:
            scale = self._axes.index(3)
            self.belief.mean[scale] = min(max(self.belief.mean[scale], -LIMITS[3]), LIMITS[3])

    def follow_root(self) -> None:
        """Takes over a learnt root's prediction, which knows of the camera and of the search."""
        if appearance := self.parts[0].appearance:
            followed, free = appearance.followed, np.arange(len(self._axes))
            motion, mean = followed.follower.motion, self.belief.mean
            mean[free] = followed.patch.warp(motion.box)[self._axes]
            mean[self.size + free] = np.array([*followed.velocity, 0, 0])[self._axes]

    def proposal(self) -> np.ndarray:
        """A sample worth a try: the prediction, with a learnt root where it was observed."""
        sample = self.belief.mean[: self.size].copy()
        if (appearance := self.parts[0].appearance) and appearance.followed.observation.quality:
            followed = appearance.followed
            sample[: len(self._axes)] = followed.patch.warp(followed.observation.box)[self._axes]
        return sample

    def look(self, frame: np.ndarray) -> None:
        for part, (mean, covariance) in zip(self.parts, self.beliefs(), strict=True):
            part.look(frame, mean[:4], part.reach(covariance) + 0.3 * part.cue.radius)

    def missed(self, matches: dict[Part, Match]) -> bool:
        """Whether it should be in plain view, yet fits poorly."""
        root, match = self.parts[0], matches[self.parts[0]]
        fits = root.appearance or root.cue.merit(match) >= DOUBT  # its follower searches itself
        return root.started and match.visible > 0.5 and not fits

    def allow_a_jerk(self) -> None:
        """Widens the prediction as if its velocity had jumped a frame ago."""
        covariance, jump = self.belief.covariance.copy(), np.array([1, 1 / self._dt])
        for index, axis in enumerate(self._axes):
            if axis < 2:
                both = np.ix_([index, self.size + index], [index, self.size + index])
                covariance[both] += np.outer(jump, jump) * (0.6 * max(self.radius, MIN_RADIUS)) ** 2
        self.belief = Gaussian(self.belief.mean, covariance)

    def correct(self, value: np.ndarray, variance: np.ndarray) -> None:
        if self.parts[0].started and any(part.measured for part in self.parts):
            variance = variance.copy()
            variance[[axis for part, axis in self.hinges.items() if not part.measured]] = 1e6
            self.belief = kalman.update(self.belief, value, variance)[0]

    def _describe(self) -> None:
        hinged = [part for part, link in self._links.items() if link.hinged]
        self.hinges = {part: len(self._axes) + index for index, part in enumerate(hinged)}
        self._expected = None
        self._restlessness = np.zeros(self.size)
        self.is_plain = len(self.parts) == 1 and len(self._axes) == 4  # its state is its warp
        # How many pixels a unit of each state moves the parts that it acts on.
        radius = self.parts[0].cue.radius
        arms = [abs(self._links[part].arm) + part.cue.radius for part in hinged]
        extent = radius + sum(arms)
        self.leverage = np.array([1.0 if axis < 2 else extent for axis in self._axes] + arms)
        self.radius = min(part.cue.radius for part in self.parts)


_FIXED = np.diag([1e-4, 1e-4, 1e-8, 1e-8])  # keeps the covariance of a fixed axis positive
