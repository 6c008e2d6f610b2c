"""One target's share of the joint particles."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from ..._native import Template, Window
from ...scene import Box

MOMENT_SAMPLES = 600  # particles are shuffled, and the polish makes more pointless

# Templates, their window, and a warp and a view for each particle, as the joint kernel takes them.
Member = tuple[Sequence[Template], Window, np.ndarray, np.ndarray]


class DbnTarget(ABC):
    box: Box  # as predicted
    states: np.ndarray  # a row for each particle

    @abstractmethod
    def member(self, rows: np.ndarray | slice) -> Member: ...

    def select(self, chosen: np.ndarray) -> None:
        """Keeps these particles."""
        self.states = self.states.take(chosen, axis=0)
