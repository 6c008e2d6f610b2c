"""Timing and Markdown tables."""

import time
from collections.abc import Iterable, Sequence

import cv2
import numpy as np

from occlusion_tracking import Scene, Tracker

cv2.setNumThreads(1)


def timed(
    tracker: Tracker, frames: Iterable[np.ndarray], fps: float = 30
) -> tuple[list[Scene], list[float]]:
    """The scenes, and the milliseconds that each `update` took."""
    scenes, times = [], []
    for index, frame in enumerate(frames):
        start = time.perf_counter()
        scenes.append(tracker.update(frame, index / fps))
        times.append(1e3 * (time.perf_counter() - start))
    return scenes, times


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        cells = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
