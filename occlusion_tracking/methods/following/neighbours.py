"""The other marked targets, as one target must allow for them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...cues.silhouette import Cover


class Neighbours(NamedTuple):
    nearer: Sequence[Cover] = ()  # these hide it
    outlines: Sequence[np.ndarray] = ()  # of the same targets
    in_view: Sequence[Cover] = ()  # no search may find it on these
    awaited: Sequence[Sequence[float]] = ()  # where those that have just vanished are expected
    crowded: bool = False  # one is close enough to be taken for it
