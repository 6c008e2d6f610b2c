"""Where two targets overlap, only the nearer one's edge shows."""

import numpy as np

from ... import _native
from ...cues.contour_hmm import MODEL
from ..base import Estimate
from .target import ContourTarget

EVIDENCE_WEIGHT = 0.15  # neighbouring lines and frames are far from independent


def order_by_edges(
    a: ContourTarget, first: Estimate, b: ContourTarget, second: Estimate
) -> float | None:
    """Log odds that `a` is in front, from this frame. None if no line lies within the other."""
    over, under = _edge_over(a, second), _edge_over(b, first)
    return EVIDENCE_WEIGHT * float(over.sum() - under.sum()) if len(over) or len(under) else None


def _edge_over(target: ContourTarget, other: Estimate) -> np.ndarray:
    """The evidence for each of the target's lines that lie within the other."""
    points = target.shape.normal_lines(target.state)[:, :2]
    within = _native.depth_in_polygon(points, other.contour) > MODEL["border"]
    if not other.measured:  # its outline is a guess, and any real edge could run across that
        return np.zeros(np.count_nonzero(within))
    if not target.measured:
        return np.full(np.count_nonzero(within), -1.0)
    return target.track.fit.evidence[within]
