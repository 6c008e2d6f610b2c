"""The joint image likelihood of some bodies (the paper's section 3.2), for batches of samples."""

from collections.abc import Sequence

import numpy as np

from ... import _native
from ...cues.template import SHARPNESS, Match
from ...occlusion.orders import Order
from .body import Body
from .part import Part

_BEHIND_ALL = 1 << 20


class JointLikelihood:
    """A joint sample is the bodies' states, without velocities, end to end."""

    def __init__(self, bodies: Sequence[Body], orders: Sequence[Order]) -> None:
        self.bodies, self.parts = bodies, [part for body in bodies for part in body.parts]
        ends = np.cumsum([body.size for body in bodies]).tolist()
        self.spans = [slice(end - body.size, end) for body, end in zip(bodies, ends, strict=True)]
        self.log_priors = np.array([order.log_prior for order in orders])

        modalities = [
            (index, probes) for index, part in enumerate(self.parts) for probes in part.probes
        ]
        self._probes = [(index, probe) for index, probes in modalities for probe in probes]
        owners = np.array([row for row, (_, probes) in enumerate(modalities) for _ in probes])
        self._weights = np.array([probe.weight for _, probe in self._probes])
        self._by_modality = (owners == np.arange(len(modalities))[:, None]).astype(float)
        self._of_part = np.array(
            [[index == p for index, _ in modalities] for p in range(len(self.parts))], float
        )
        self._of_part /= self._of_part.sum(axis=1, keepdims=True)
        # A pixel weighs the same whichever target it is given to.
        areas = np.array([part.box[2] * part.box[3] for part in self.parts])
        of_body = np.array([[part in body.parts for part in self.parts] for body in bodies])
        self._of_body = (of_body * areas / areas.mean()) @ self._of_part * (2 * SHARPNESS)
        self._appearances = [
            (int(of_body[:, index].argmax()), index, part.appearance)
            for index, part in enumerate(self.parts)
            if part.appearance
        ]
        self._ranks = np.array(
            [
                [
                    _BEHIND_ALL
                    if probe.outside
                    else order.nearest_first.index(self.parts[index].number)
                    for index, probe in self._probes
                ]
                for order in orders
            ],
            np.int32,
        )

    def by_body(self, samples: np.ndarray, orders: np.ndarray, fine: bool = False) -> np.ndarray:
        """(bodies, samples): the log of the product of Eq. 2's sigmoids, against no evidence."""
        warps = self._warps(samples)
        fit = self._by_probes(warps, orders, fine)
        for body, part, appearance in self._appearances:
            fit[body] += appearance.log_likelihood(warps[part], orders)
        return fit

    def by_order(self, sample: np.ndarray) -> np.ndarray:
        """At one sample. A learnt appearance counts at its peak under each order."""
        count = len(self.log_priors)
        fit = self._by_probes(self._warps(np.tile(sample, (count, 1))), np.arange(count), True)
        return fit.sum(axis=0) + sum(appearance.evidence for *_, appearance in self._appearances)

    def matches(self, sample: np.ndarray, order: int) -> dict[Part, Match]:
        """Each part's mean evidence over its modalities, and how much of it shows."""
        warps = self._warps(sample[None])
        evidence, visible = self._scores(warps, np.array([order]), True)[:2, :, 0]
        inside = np.array([not probe.outside for _, probe in self._probes])
        counted = self._of_part @ self._by_modality @ (visible * self._weights)
        shown = self._of_part @ self._by_modality @ (visible * inside)
        evidence = self._of_part @ self._by_modality @ evidence * shown / np.maximum(counted, 1e-6)
        return {
            part: Match(warps[index][0], [], float(evidence[index]), float(shown[index]), 0.0)
            for index, part in enumerate(self.parts)
        }

    def _by_probes(self, warps: Sequence[np.ndarray], orders: np.ndarray, fine: bool) -> np.ndarray:
        if not self._weights.any():
            return np.zeros((len(self.bodies), len(orders)))
        evidence = self._by_modality.dot(self._scores(warps, orders, fine)[0])
        return self._of_body.dot(np.log1p(np.tanh(evidence * 0.5)))

    def _warps(self, samples: np.ndarray) -> list[np.ndarray]:
        return [
            w
            for body, span in zip(self.bodies, self.spans, strict=True)
            for w in body.warps(samples[:, span])
        ]

    def _scores(self, warps: Sequence[np.ndarray], orders: np.ndarray, fine: bool) -> np.ndarray:
        views = np.zeros(len(orders), np.int32)
        members = [
            (
                [probe.template],
                probe.window,
                warps[index],
                views,
                -self.parts[index].number if probe.outside else self.parts[index].peers,
            )
            for index, probe in self._probes
        ]
        return _native.score_jointly(
            members, 4, self._ranks.take(orders, 0), self._weights, fine, 0
        )
