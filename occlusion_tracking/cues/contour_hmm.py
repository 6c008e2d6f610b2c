"""The hidden Markov model that finds a contour on its normal lines, by edges and colour."""

import numpy as np

from .. import _native
from .._native import ContourFit
from ..config import ContourConfig
from ..geometry.shapes import Shape

PASSES = 5  # of sampling and fitting, coarse to fine, at most
MODEL = {
    "edge_sigma": 0.8,  # Eq. 3's sigma_z, in samples
    "edge_miss": 0.1,  # Eq. 3's q
    "match_scale": 20.0,  # grey levels at which matching two pixels costs 1
    "gap": 1.0,  # Eq. 13's d
    "switch_cost": 2.5,  # log odds against an occlusion starting or ending between two lines
    "border": 2.0,  # pixels within which an occluder's edge, or the image's, could pass for ours
    "precision": 0.35,  # the deviation of a clean edge, in samples
    "gate": 3.0,  # deviations from the fitted shape at which a line is inconsistent
    "covered_evidence": -1.2,  # what a line on something else typically gives
}
# How the edge, the colour inside and the colour outside add up to a line's evidence.
EVIDENCE_WEIGHTS = (1.0, 0.7, -0.2)


class ContourCue(_native.ContourCue):
    """What is known of one target's edge, and the search for it: see cpp_ext/contour/cue.hpp."""

    def __init__(self, config: ContourConfig, passes: int = PASSES) -> None:
        super().__init__(
            half_length=config.half_length,
            passes=passes,
            edge_threshold=config.edge_threshold,
            colour_weight=config.colour_weight,
            smoothness=config.smoothness,
            jpm_weight=config.jpm_weight,
            evidence_weights=EVIDENCE_WEIGHTS,
            **MODEL,
        )
        self.half_length = config.half_length

    def colour_scores(
        self, shape: Shape, frame: np.ndarray, state: np.ndarray, shifts: np.ndarray
    ) -> np.ndarray:
        """How well the colours fit the contour after each shift: a rough, wide measure."""
        lines = shape.normal_lines(state)
        lines = lines[np.arange(8) * len(lines) // 8]
        probes = np.empty((3, 8, 3))
        probes[:, :, :2] = lines[:, :2] + shape.thickness(state) * _RING_DEPTHS * lines[:, 2:]
        probes[:, :, 2] = _RING_WEIGHTS
        return self.score_shifts(frame, probes.reshape(-1, 3), shifts)


# Two rings of probes inside the contour count for it, and one outside against.
_RING_DEPTHS = np.array([-0.6, -0.2, 0.35])[:, None, None]
_RING_WEIGHTS = np.array([0.5, 0.5, -0.3])[:, None] / 8


def log_density(fit: ContourFit, floor: float, cells: int) -> np.ndarray:
    """The posterior along each line, smoothed, in `cells` cells a sample."""
    posterior = fit.posterior
    places = (np.arange(posterior.shape[1] * cells, dtype=np.float32) + 0.5) / cells - 0.5
    distance = np.minimum(abs(places - fit.position[:, :, None]) / MODEL["edge_sigma"], 8)
    return np.log(floor + (posterior[:, None] @ np.exp(-0.5 * distance**2))[:, 0])
