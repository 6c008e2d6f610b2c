"""The likelihoods of joint particles, from each member's scores (see cpp_ext/matcher.hpp)."""

import math

import numpy as np

from ...cues.template import SHARPNESS
from ..region_target import MIN_VISIBLE

UNTRACKED_COVER = 0.02  # the likelihood ratio of a target under something that nobody tracks


def of_all(scores: np.ndarray, importance: np.ndarray) -> np.ndarray:
    """Eq. 3, or Eq. 4 for particles in which a target is fully occluded.

    The discrepancy D of a point is (1 - its evidence) / 2: a squared error, bounded at 1.
    """
    evidence, visible, unmasked, _ = scores
    union = evidence.sum(axis=0) / np.maximum(importance @ visible, 1e-6)
    both = unmasked.sum(axis=0) / importance.sum()
    mean_evidence = np.where(visible.min(axis=0) < MIN_VISIBLE, both, union)
    return SHARPNESS * importance.sum() * (mean_evidence - 1)


def of_one(scores: np.ndarray, member: int) -> np.ndarray:
    """What one target adds to Eq. 3's sum, given the others: its points, less those it hides."""
    gain = SHARPNESS * (scores[0, member] - scores[3, member])
    return np.maximum(gain, math.log(UNTRACKED_COVER))
