"""The hidden Markov model that finds a contour on its normal lines (the paper's sections 2-3)."""

from dataclasses import dataclass

import numpy as np

from .. import _native
from ..config import ContourConfig
from .colour import ColourModel

EDGE_SIGMA = 0.8  # Eq. 3's sigma_z, in samples
EDGE_MISS = 0.1  # Eq. 3's q
MATCH_SCALE = 20.0  # grey levels at which matching two pixels costs as much as a gap
GAP = 1.0  # Eq. 13's d


@dataclass(slots=True)
class Reading:
    """What the model found on each line. Offsets are in pixels along the outward normal."""

    lines: np.ndarray
    step: float  # pixels between samples
    offset: np.ndarray  # of the Viterbi contour
    variance: np.ndarray  # of the posterior about that contour
    position: np.ndarray  # (lines, states): each state, in samples, moved onto an edge beside it
    posterior: np.ndarray  # (lines, states)
    edge: np.ndarray  # (lines, states), Eq. 3 in logs
    colour: np.ndarray  # (lines, samples)

    def evidence(self, offset: np.ndarray) -> np.ndarray:
        """Log ratios for a contour at these offsets. Rows: edge, colour inside, colour outside."""
        return _native.line_evidence(self.edge, self.colour, offset / self.step)

    def log_density(self, floor: float, cells: int) -> np.ndarray:
        """The posterior along each line, smoothed, in `cells` cells a sample."""
        places = (np.arange(self.posterior.shape[1] * cells, dtype=np.float32) + 0.5) / cells - 0.5
        distance = np.minimum(abs(places - self.position[:, :, None]) / EDGE_SIGMA, 8)
        return np.log(floor + (self.posterior[:, None] @ np.exp(-0.5 * distance**2))[:, 0])


def sample(
    frame: np.ndarray, lines: np.ndarray, step: float, config: ContourConfig, spread: float = 0.0
) -> np.ndarray:
    """Eq. 1. A contour point lies between two samples, so 2N + 1 states take 2N + 2 samples."""
    return _native.sample_lines(frame, lines, 2 * config.half_length + 2, step, spread)


def read_lines(
    frame: np.ndarray,
    lines: np.ndarray,
    step: float,
    colours: ColourModel,
    config: ContourConfig,
    ignored: np.ndarray | None = None,
) -> Reading:
    """Lines flagged in `ignored` have no say in where the contour runs."""
    profiles = sample(frame, lines, step, config, spread=0.6 * step)
    edge, position = _native.edge_likelihood(profiles, config.edge_threshold, EDGE_SIGMA, EDGE_MISS)
    colour = colours.log_ratio(profiles)
    # Eq. 4, divided by the line's likelihood as all background.
    emission = edge + config.colour_weight * colour[:, :-1].cumsum(axis=1)
    if ignored is not None:
        emission[ignored] = 0
    transition = _native.transitions(
        profiles, config.smoothness, config.jpm_weight, MATCH_SCALE, GAP, GAP
    )
    path = _native.viterbi(emission, transition)
    posterior = _native.forward_backward(emission, transition)
    offset, spread = _native.locate(path, posterior, position)
    return Reading(lines, step, offset * step, spread * step**2, position, posterior, edge, colour)
