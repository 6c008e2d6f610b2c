"""Each method's time and memory, from 1 to 100 targets and from VGA to 4K."""

import math
import multiprocessing
import re
import time
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from occlusion_tracking import Tracker
from occlusion_tracking.config import METHODS
from occlusion_tracking.geometry.polygons import iou
from occlusion_tracking.simulation import textures

from .report import figure, table

VGA, FULL_HD, UHD = (640, 480), (1920, 1080), (3840, 2160)
CASES = ((1, VGA), (10, VGA), (100, VGA), (10, FULL_HD), (10, UHD))
FRAMES, WARM_UP = 130, 30
SIDE = 32


def discs(count: int, size: tuple[int, int]) -> Iterator[tuple[np.ndarray, list[tuple]]]:
    """Frames and boxes of textured discs that circle on a grid. The one image is reused."""
    rng, columns = np.random.default_rng(0), math.ceil(math.sqrt(count))
    tile = textures.dead_leaves(rng, VGA, contrast=25)
    ground = np.tile(tile, (5, 6, 1))[: size[1], : size[0]]
    skins = [
        textures.dead_leaves(rng, (SIDE, SIDE), rng.permutation([40, 120, 220]), contrast=30)
        for _ in range(count)
    ]
    inside = cv2.circle(np.zeros((SIDE, SIDE), np.uint8), (31, 31), SIDE - 1, 1, -1, shift=1) > 0
    frame, spots = ground.copy(), []
    for index in range(FRAMES):
        for spot in spots:
            frame[spot] = ground[spot]
        spots, boxes = [], []
        for n, skin in enumerate(skins):
            x = round((n % columns + 0.5) * size[0] / columns + 10 * math.cos(index / 6 + n)) - 16
            y = round((n // columns + 0.5) * size[1] / columns + 6 * math.sin(index / 6 + n)) - 16
            spots.append(np.s_[y : y + SIDE, x : x + SIDE])
            boxes.append((x, y, SIDE, SIDE))
            frame[spots[-1]][inside] = skin[inside]
        yield frame, boxes


def resident_mb(field: str) -> float:
    return int(re.findall(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def measure(method: str, count: int, size: tuple[int, int]) -> list[float]:
    """Median and 99th percentile in ms, peak MB over that before the start, and targets kept."""
    tracker, times = Tracker(method), []
    for index, (frame, boxes) in enumerate(discs(count, size)):
        if not index:
            Path("/proc/self/clear_refs").write_text("5")  # resets the peak
            before = resident_mb("VmRSS")
            for box in boxes if method != "explain" else ():
                tracker.add_target(box)
        start = time.perf_counter()
        scene = tracker.update(frame, index / 30, boxes if method == "explain" else None)
        times.append(1e3 * (time.perf_counter() - start))
    kept = sum(any(t.state.measured and iou(t.box, b) > 0.5 for t in scene) for b in boxes)
    return [*np.percentile(times[WARM_UP:], (50, 99)), max(resident_mb("VmHWM") - before, 0), kept]


def main() -> None:
    cases = [(method, *case) for method in METHODS for case in CASES]
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        results = dict(zip(cases, pool.starmap(measure, cases, chunksize=1), strict=True))

    def cell(method: str, count: int, size: tuple[int, int]) -> str:
        median, worst, memory, kept = results[method, count, size]
        lost = f", {count - kept} lost" if kept < count else ""
        return f"{median:.3g} / {worst:.3g} / {memory:.0f}{lost}"

    table(
        "Median ms / 99th percentile / peak MB",
        ["Method", *("{} at {}x{}".format(count, *size) for count, size in CASES)],
        ([f"`{method}`", *(cell(method, *case) for case in CASES)] for method in METHODS),
    )
    with figure("scaling", 2) as (by_count, by_size):
        for method in METHODS:
            counts, sizes = (1, 10, 100), (VGA, FULL_HD, UHD)
            by_count.loglog(
                counts, [results[method, n, VGA][0] for n in counts], "o-", label=method
            )
            by_size.semilogy(
                ["VGA", "1080p", "4K"], [results[method, 10, s][0] for s in sizes], "o-"
            )
        by_count.set(xlabel="Targets at VGA", ylabel="Median ms a frame")
        by_size.set(xlabel="Image, with ten targets")
        by_count.legend()


if __name__ == "__main__":
    main()
