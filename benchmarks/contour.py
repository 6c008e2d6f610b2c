"""The contour method on real footage and simulated scenes, beside ViSP's ellipse tracker.

Needs Debian's visp-images-data, opencv-doc and libvisp-me-dev.
"""

import argparse
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import cv2
import numpy as np

from occlusion_tracking import Scene, Tracker
from occlusion_tracking.geometry.polygons import centroid
from occlusion_tracking.simulation import scenes

from . import footage
from .clips import Run
from .report import table, timed

VARIANTS = {"default": {}, "no JPM": {"jpm_weight": 0}, "particles": {"filter": "particles"}}
BARS = ("baboon.jpg", "graf1.png", "building.jpg", "board.jpg")


def track(
    frames: Iterable[np.ndarray], box: tuple, **settings: object
) -> tuple[list[Scene], list[float]]:
    tracker = Tracker("contour", {"contour": settings})
    tracker.add_target(box)
    return timed(tracker, frames)


class Visp:
    def __init__(self, folder: Path) -> None:
        self.program, self.frames = folder / "visp", folder / "frames.raw"
        source = Path(__file__).with_name("visp_ellipse.cpp")
        flags = ["-O2", "-I/usr/include/opencv4", "-lvisp_me", "-lvisp_core"]
        subprocess.run(["g++", source, "-o", self.program, *flags], check=True)

    def track(self, frames: list[np.ndarray]) -> np.ndarray:
        """x, y and milliseconds for each frame of mire-2; NaN once it gives up."""
        np.array(frames).tofile(self.frames)
        start = map(str, (*frames[0].shape[::-1], 159.5, 212.5, 26, 21))
        done = subprocess.run([self.program, self.frames, *start], capture_output=True, text=True)
        rows = [line.split()[1:] for line in done.stdout.splitlines() if line.startswith("frame ")]
        return np.vstack([np.array(rows, float), np.full((len(frames) - len(rows), 3), np.nan)])


def mire_accuracy(visp: Visp, frames: list[np.ndarray]) -> Iterator[list]:
    blobs = footage.bright_blobs(frames, (160, 213))
    reference = np.array([centre for centre, _ in blobs])
    bias = np.median(visp.track(frames)[:, :2] - reference, axis=0)  # its constant half pixel
    for index, bar in enumerate(("none", *BARS)):
        shown = frames
        if index:
            texture = cv2.imread(str(footage.PHOTOGRAPHS / bar), cv2.IMREAD_GRAYSCALE)[60:, 200:]
            shown = footage.sweep_bar(frames, blobs, texture, 110 + 10 * index)
        ours = np.array([scene[1].center for scene in track(shown, footage.MIRE_BOX)[0]])
        row: list = [bar]
        for centres in (ours, visp.track(shown)[:, :2] - bias):
            error = np.nan_to_num(np.linalg.norm(centres - reference, axis=1), nan=np.inf)
            median = float(np.median(error))
            row += [median if np.isfinite(median) else "lost", f"{np.mean(error < 2):.1%}"]
        yield row


def speed(visp: Visp, frames: list[np.ndarray]) -> Iterator[list]:
    paths = sorted((footage.VISP_IMAGES / "mire-2").glob("*.pgm"))

    def decoded(flags: int = cv2.IMREAD_COLOR, count: int | None = None) -> Iterator[np.ndarray]:
        """Each just before its turn, which leaves the tracker's code and data out of the cache."""
        return (cv2.imread(str(path), flags) for path in paths[:count])

    def padded(width: int, height: int) -> Iterator[np.ndarray]:
        canvas = np.zeros((height, width, 3), np.uint8)
        for frame in decoded():
            canvas[:288, :384] = frame
            yield canvas

    def times(frames: Iterator[np.ndarray], **settings: object) -> list[float]:
        return track(frames, footage.MIRE_BOX, **settings)[1]

    runs = {
        "ViSP": lambda: visp.track(frames)[:, 2],
        "`contour`": lambda: times(decoded()),
        "`contour`, in grey": lambda: times(decoded(cv2.IMREAD_GRAYSCALE)),
        "`contour`, in a 3840x2160 image": lambda: times(padded(3840, 2160)),
        "`contour`, particles": lambda: times(decoded(count=100), filter="particles"),
    }
    # Taking turns spreads the machine's changing load evenly.
    turns = [[run()[1:] for run in runs.values()] for _ in range(15)]
    rounds = np.array([[(np.median(ms), np.mean(ms)) for ms in turn] for turn in turns])
    ratios = np.median(rounds / rounds[:, :1], axis=0)
    for name, ms, ratio in zip(runs, np.median(rounds, axis=0), ratios, strict=True):
        yield [name, *(f"{value:.3f}" for value in ms), *ratio]


def leaving_ellipse() -> list:
    frames = footage.read_images(footage.VISP_IMAGES / "ellipse-1")
    results, overlaps = track(frames, cv2.boundingRect(np.uint8(frames[0] > 140)))[0], []
    for scene, (_, blob) in zip(results, footage.bright_blobs(frames, (200, 130)), strict=True):
        polygon = np.int32(scene[1].contour * 16)
        found = cv2.fillPoly(np.zeros(blob.shape, np.uint8), [polygon], 1, shift=4) > 0
        overlaps.append((found & blob).sum() / (found | blob).sum())
    return [f"{sum(s[1].state.measured for s in results)} of {len(frames)}", float(min(overlaps))]


def heads(folder: Path) -> Iterator[list]:
    for name in ("David", "Girl"):
        frames, truth = footage.read_otb(folder / name)
        results = track(frames, tuple(truth[0]))[0]
        error = np.linalg.norm(
            [s[1].center for s in results] - truth[:, :2] - truth[:, 2:] / 2, axis=1
        )
        yield [
            name,
            Run.of([s[1] for s in results]).score(truth),
            f"{np.mean(error < 20):.0%}",
        ]


def simulated() -> Iterator[list]:
    families = {
        "colour, in clutter": lambda seed: scenes.wanderer(seed),
        "grey, in clutter": lambda seed: scenes.wanderer(seed, grey=True),
        "two that pass": scenes.passing,
        "behind a wall for 1 s": lambda seed: scenes.hiding(seed, 1, seed % 2 == 0),
    }
    for family, make in families.items():
        right: dict[str, list[bool]] = {variant: [] for variant in VARIANTS}
        for seed in range(100, 120):
            frames, _, truths = zip(*make(seed), strict=True)
            targets = {name: {"box": box} for name, box in truths[0].boxes.items()}
            for variant, settings in VARIANTS.items():
                tracker = Tracker("contour", {"contour": settings, "targets": targets})
                for scene, truth in zip(timed(tracker, frames)[0], truths, strict=True):
                    for name, visible in truth.visibility.items():
                        error = np.linalg.norm(scene[name].center - centroid(truth.outlines[name]))
                        measured = scene[name].state.measured
                        right[variant].append(error < 2 if measured else visible < 0.6)
        yield [family, *(f"{np.mean(values):.1%}" for values in right.values())]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="holds single/David and single/Girl")
    options = parser.parse_args()
    frames = footage.read_images(footage.VISP_IMAGES / "mire-2")
    with tempfile.TemporaryDirectory() as folder:
        visp = Visp(Path(folder))
        header = ["Tracker", "Median ms", "Mean ms", "Median against ViSP's", "Mean against ViSP's"]
        table("Speed on mire-2", header, speed(visp, frames))
        header = ["Bar", "Median error, px", "Within 2 px", "ViSP's median", "ViSP within 2 px"]
        table("Accuracy on mire-2", header, mire_accuracy(visp, frames))
    table("ellipse-1", ["Frames measured", "Lowest IoU"], [leaving_ellipse()])
    if options.data:
        table(
            "Heads",
            ["Sequence", "Success AUC, blind, false", "Centre within 20 px"],
            heads(options.data / "single"),
        )
    table("Simulated: frames right", ["Scene", *VARIANTS], simulated())


if __name__ == "__main__":
    main()
