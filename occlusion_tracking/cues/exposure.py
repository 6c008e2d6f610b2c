"""Notices when the whole image gets brighter or darker, at a cost that ignores its size."""

import numpy as np

from .._native import glance as glance


def change(before: np.ndarray, after: np.ndarray) -> float:
    """The gain between two glances, or 1 unless most of the image agrees that there is one."""
    usable = (np.minimum(before, after) > 10) & (np.maximum(before, after) < 250)
    ratios = np.sort(after[usable] / before[usable])
    if len(ratios) < before.size / 4:
        return 1.0
    low, middle, high = (float(ratios[len(ratios) * k // 4]) for k in (1, 2, 3))
    return middle if low > 1.03 or high < 0.97 else 1.0
