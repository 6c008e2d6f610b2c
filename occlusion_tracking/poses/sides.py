"""Solves for a placement while any straight side may lie on another thing's edge.

A parallel edge moves all lines of a side together, so robust weights cannot reject it. Instead each
side has a slip of its own, an offset and a slant, which is marginalised under several hypotheses:
every side is exact; every side is as loose as its look suggests; one or two sides have slid. Each
is tried with the target on its course and jolted off it. The likeliest gives the placement and all
give the covariance, as in the solution separation of satellite navigation.

Costs are -2 log probability. Slips are in pixels, positive outwards.
"""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

MIN_LINES, MAX_SIDES = 5, 6  # shorter sides are left to the robust weights
MAX_BEND = math.radians(5)  # between neighbouring lines of a side
SHARED_ERROR = 0.25  # of a line's deviation, by which a whole side errs
CREEP = np.array([3.0, 0.9])  # samples of offset and slant, for a side that is wholly suspect
SLIP = np.array([2.0, 1.0])  # samples of offset and slant, by which a side slides as a rule
UNBOUNDED = np.array([1e3, 1.0])  # times that variance, so that a slid side does not pull
MIN_CHANCE, MAX_CHANCE = 1e-3, 0.95  # that a side has slid
ONSET = 0.5  # that chance when its colours are wholly new: a bar may be in front or behind
SLID_MEMORY_S = 0.5
OUTWARD_COST, OUTWARD_PX = 8.0, 2.0  # an occluder can only move a side inwards


class Prior(NamedTuple):
    """Gaussians over the change of placement. The first knows nothing of the course."""

    means: np.ndarray  # (k, 6)
    information: np.ndarray  # (k, 6, 6)
    costs: np.ndarray  # (k,)


class Suspicion(NamedTuple):
    """What its look says of each side."""

    changed: np.ndarray  # from 0 to 1
    bias: np.ndarray  # samples by which a neighbouring edge may have pushed it


class Solution(NamedTuple):
    change: np.ndarray  # of the placement
    covariance: np.ndarray  # from this image alone
    slips: np.ndarray  # for each line
    slid: np.ndarray  # for each line, whether it is on another thing's edge
    chances: np.ndarray  # for each side, of having slid
    cost: float  # of the slips
    surprise: float  # the cost of a jolt and of outward slips
    jolted: bool
    filtered: np.ndarray  # the covariance with the course as well


class Sides:
    def __init__(self, outline: np.ndarray) -> None:
        """`outline` is (2, n, 2): points in the target's plane, and others a little way on."""
        runs = _straight_runs(outline)
        self._shapes = np.zeros((len(runs), 2, outline.shape[1]))  # of an offset, and a slant
        for shape, run in zip(self._shapes, runs, strict=True):
            shape[0, run], shape[1, run] = 1, np.linspace(-1, 1, len(run))
        self.members = self._shapes[:, 0]
        # Neighbouring lines err alike. On a side, its slip stands for that.
        self._independence = 0.5 + 0.5 * self.members.sum(axis=0)
        sides = range(len(runs))
        groups = [(), *(group for count in range(3) for group in combinations(sides, count))]
        self._slid = np.array([[side in group for side in sides] for group in groups], float)
        exact = np.zeros_like(self._slid)
        exact[0] = 1
        self._states = np.hstack([exact, 1 - exact - self._slid, self._slid])
        self._chances = np.zeros(len(runs))

    def advance(self, dt: float) -> None:
        self._chances *= math.exp(-dt / SLID_MEMORY_S)

    def observe(self, chances: np.ndarray, seen: np.ndarray) -> None:
        """An edge that turns up on a hidden side is suspect as well."""
        hidden = self.members @ ~seen / self.members.sum(axis=1)
        self._chances = np.maximum(chances, hidden**2)

    def scatter(self, errors: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """What is left of the errors when each side is fitted on its own."""
        weighted = self._shapes * weights
        gram = weighted @ self._shapes.transpose(0, 2, 1) + np.eye(2) / 4
        slips = np.linalg.solve(gram, weighted @ errors[:, None])
        return errors - slips.ravel() @ self._shapes.reshape(-1, len(errors))

    def solve(
        self,
        equations: np.ndarray,
        weights: np.ndarray,
        deviation: float,
        step: float,
        suspicion: Suspicion,
        prior: Prior,
    ) -> Solution:
        """`equations` is (n, 7): each line's slope, then its error. A sample is `step` pixels."""
        weights = weights * self._independence / deviation**2
        variances, costs = self._slip_priors(deviation, step, suspicion)
        weighted = self._shapes * weights
        stiffness = weighted @ self._shapes.transpose(0, 2, 1) + np.eye(2) / variances[..., None]
        pulls = weighted @ equations
        responses = np.linalg.inv(stiffness) @ pulls
        absorbed = (pulls.transpose(0, 2, 1) @ responses).reshape(-1, 49)
        normal = (equations.T * weights) @ equations - (self._states @ absorbed).reshape(-1, 7, 7)
        costs = self._states @ (costs + np.log(np.linalg.det(stiffness))).ravel()

        # From here on the axes are the prior, then the hypothesis.
        held = prior.information @ prior.means[..., None]
        information = normal[:, :6, :6] + prior.information[:, None]
        gradients = normal[:, :6, 6:] + held[:, None]
        covariances = np.linalg.inv(information)
        changes = (covariances @ gradients)[..., 0]
        offsets = responses[2, :, 0, 6] - changes @ responses[2, :, 0, :6].T
        outward = OUTWARD_COST * (self._slid * (offsets / OUTWARD_PX).clip(0, 1)).sum(axis=2)
        scores = normal[:, 6, 6] + costs + outward + np.linalg.slogdet(information)[1]
        scores += (prior.costs + (prior.means * held[..., 0]).sum(axis=1))[:, None]
        scores -= (changes * gradients[..., 0]).sum(axis=2)
        branch, best = divmod(int(scores.argmin()), len(self._slid))

        # Sides that agree may still have crept together with the pose, so exactness earns no trust.
        scores[:, 0] = np.inf
        shares = np.exp((scores.min() - scores) / 2)
        shares /= shares.sum()
        apart = (changes - changes[branch, best]).reshape(-1, 6)
        between = (apart.T * shares.ravel()) @ apart
        chosen = self._states[best].reshape(3, -1, 1)
        slips = (chosen * (responses @ np.append(-changes[branch, best], 1))).sum(axis=0)
        strain = (slips**2 / (chosen * variances).sum(axis=0)).sum()
        return Solution(
            changes[branch, best],
            (shares.sum(axis=0) @ covariances[0].reshape(-1, 36)).reshape(6, 6) + between,
            slips.ravel() @ self._shapes.reshape(-1, len(weights)),
            self._slid[best] @ self.members > 0,
            shares.sum(axis=0) @ self._slid,
            float(costs[best] + strain + outward[branch, best]),
            float(prior.costs[branch] + outward[branch, best]),
            branch < len(prior.costs) - 1,
            (shares.ravel() @ covariances.reshape(-1, 36)).reshape(6, 6) + between,
        )

    def _slip_priors(
        self, deviation: float, step: float, suspicion: Suspicion
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each side as exact, loose and slid: the variances of its slip, and the cost."""
        doubt = np.maximum(suspicion.changed, self._chances / 2)
        variances = np.full((3, len(doubt), 2), (SHARED_ERROR * deviation) ** 2)
        variances[1:] += step**2 * (suspicion.bias[:, None] ** 2 + (doubt[:, None] * CREEP) ** 2)
        variances[2] += (step * SLIP) ** 2
        onset = MIN_CHANCE + ONSET * suspicion.changed
        chance = np.minimum(self._chances + (1 - self._chances) * onset, MAX_CHANCE)
        costs = np.log(variances.prod(axis=2) / np.square([1 - chance, 1 - chance, chance]))
        variances[2] *= UNBOUNDED
        return variances, costs


def _straight_runs(outline: np.ndarray) -> list[np.ndarray]:
    """The lines of each of its longest sides. A circle has none."""
    tangents = (outline[1] - outline[0]) @ (1, 1j)
    bends = np.flatnonzero(np.abs(np.angle(tangents * np.roll(tangents, 1).conj())) > MAX_BEND)
    if not len(bends):
        return []
    runs = np.split(np.roll(np.arange(len(tangents)), -bends[0]), bends[1:] - bends[0])
    return sorted((run for run in runs if len(run) >= MIN_LINES), key=len)[-MAX_SIDES:]
