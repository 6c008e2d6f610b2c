"""Timing, Markdown tables and plots."""

import os
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from occlusion_tracking import Scene, Tracker

PLOTS = "BENCHMARK_PLOTS"  # the variable that names a folder for them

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


@contextmanager
def figure(name: str, panels: int = 1, height: float = 3.5) -> Iterator[Sequence[Any]]:
    """Axes to draw on. They are saved, and linked from the output, if there is a folder."""
    from matplotlib.figure import Figure

    sheet = Figure(figsize=(1 + 4.5 * panels, height), layout="constrained")
    yield sheet.subplots(1, panels, squeeze=False)[0]
    if folder := os.environ.get(PLOTS):
        sheet.savefig(Path(folder, f"{name}.png"))
        print(f"\n![{name}]({name}.png)", flush=True)
