"""Where a picture's values lie. `ranked` values are sorted, and hold no NaN."""

import numpy as np

_GAP_PERCENT = 4  # of the pixels may lie in a gap, as those on a blurred horizon do
_MIN_GAP_FLANKS = 4  # a gap's width over that of as many pixels beside it
_MIN_GAP_SHARE = 0.2  # of the picture's range


def rank(values: np.ndarray) -> np.ndarray:
    numbers = values[~np.isnan(values)]
    return np.sort(numbers) if len(numbers) else np.zeros(1)


def densest_half(ranked: np.ndarray) -> tuple[float, float]:
    """The median and the width of the narrowest range that holds half of the values."""
    half = len(ranked) // 2
    widths = ranked[half:] - ranked[: len(ranked) - half]
    start = int(widths.argmin())
    return float(ranked[start + half // 2]), float(widths[start])


def clusters(ranked: np.ndarray, min_gap: float) -> list[np.ndarray]:
    """The large groups of values that wide gaps set apart, such as a cold sky and the ground."""
    places = np.linspace(0, len(ranked) - 1, 101).astype(int)[2:-2]  # percentiles, without strays
    marks, n = ranked[places], _GAP_PERCENT
    widths = marks[n:] - marks[:-n]
    gaps, flanks = widths[n:-n], np.maximum(widths[: -2 * n], widths[2 * n :])
    least = max(min_gap, _MIN_GAP_SHARE * (marks[-1] - marks[0]))
    wide = gaps > np.maximum(_MIN_GAP_FLANKS * flanks, least)
    # Neighbouring percentiles find the same gap, and all of them hold its middle.
    firsts = np.flatnonzero(wide & ~np.r_[False, wide[:-1]]) + n
    lasts = np.flatnonzero(wide & ~np.r_[wide[1:], False]) + n
    starts, stops = [0, *places[firsts + n]], [*places[lasts] + 1, len(ranked)]
    return [ranked[a:b] for a, b in zip(starts, stops, strict=True) if a < b]
