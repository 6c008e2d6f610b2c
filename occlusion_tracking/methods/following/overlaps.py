"""Where two targets overlap, the farther one's parts stop looking like themselves."""

from collections.abc import Sequence

import numpy as np

from ...geometry.oriented_box import OrientedBox
from .follower import Follower

# In sides from its centre, a box is full up to the first distance, and empty from the second.
_SOLID, _EMPTY = 0.327, 0.535
_AXIS = (np.arange(8) - 3.5) / 8
_PARTS = np.stack(np.meshgrid(_AXIS, _AXIS), axis=-1).reshape(-1, 2)


def _solid(points: np.ndarray) -> np.ndarray:
    """How likely each point, on a target's own axes, is on the target."""
    squares = (points * points).sum(axis=1)
    return np.minimum(np.maximum((_EMPTY**2 - squares) / (_EMPTY**2 - _SOLID**2), 0), 1)


# Its rim counts little: what passes behind it changes its edge as much as what passes in front.
OWN = _solid(_PARTS) ** 4


def shortfall(
    follower: Follower, other: OrientedBox, nearer: Sequence[OrientedBox]
) -> tuple[float, float]:
    """How much worse than usual its parts under the other look, and what share of it they are."""
    points = follower.match.box.to_image(_PARTS)
    weights = OWN * _solid(other.from_image(points))
    for third in nearer:  # what hides both says nothing of their order
        weights *= 1 - _solid(third.from_image(points))
    total = float(weights.sum())
    mean = float(weights @ follower.match.parts.shortfall.ravel()) / (total + 1e-6)
    return mean, total / float(OWN.sum())
