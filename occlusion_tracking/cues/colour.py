"""Foreground and background colour models."""

import numpy as np

from .. import _native


class ColourModel:
    """Two histograms, learnt from the inner and outer halves of normal lines."""

    def __init__(self) -> None:
        self.histograms = np.zeros((2, _native.HISTOGRAM_SIZE), np.float32)
        self.gain = 1.0  # undoes sudden changes of exposure

    def log_ratio(self, profiles: np.ndarray) -> np.ndarray:
        """log p(v | FG) / p(v | BG) for each sample of each line."""
        return _native.colour_ratio(self.histograms, self.gain, profiles)

    def learn(self, profiles: np.ndarray, weights: np.ndarray, rate: float, margin: int = 1) -> None:
        """The contour is at each line's centre, give or take `margin` samples."""
        _native.learn_colours(self.histograms, self.gain, profiles, weights, margin, rate)

    def score(self, frame: np.ndarray, points: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """For each shift, the weighted log ratio over points (x, y, weight)."""
        return _native.score_shifts(self.histograms, self.gain, frame, points, shifts)
