"""Outlines on rims, glass and solids, beside a baseline of optical flow and a homography."""

import argparse
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from occlusion_tracking import Tracker
from occlusion_tracking.evaluation import outline_scores
from occlusion_tracking.geometry.polygons import bounding_box, crosses_itself
from occlusion_tracking.io.annotations import read_outlines
from occlusion_tracking.simulation import rims

from . import footage
from .report import table

Frames = Sequence[np.ndarray]
Contours = list[np.ndarray | None]
LEGEND = "within 3 px, false"
SEEDS = range(100, 112)
SCENES = {
    "A cup that tilts and fills": rims.cup,
    "A glass": partial(rims.cup, opacity=0.4),
    "A thin ring": rims.ring,
    "A silhouette that deforms": rims.swelling,
    "A card in perspective": rims.tilting_card,
    "A printed card and a parallel bar": rims.card_and_bar,
    "A plain card and a parallel bar": partial(rims.card_and_bar, printed=False),
}


def ours(method: str, frames: Frames, mark: np.ndarray | tuple) -> Contours:
    tracker = Tracker(method)
    target = tracker.add_target(**{"box" if isinstance(mark, tuple) else "outline": mark})
    tracks = (tracker.update(frame, index / 30)[target] for index, frame in enumerate(frames))
    return [track.contour if track.state.measured else None for track in tracks]


def baseline(frames: Frames, outline: np.ndarray) -> Contours:
    """Carries the outline by RANSAC's homography of Lucas-Kanade points in and along it."""
    contours: Contours = [outline]
    before = cv2.cvtColor(frames[0], cv2.COLOR_BGR2GRAY)
    for frame in frames[1:]:
        grey, polygon = cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY), [np.int32(outline.clip(-1e4, 1e4))]
        mask = cv2.polylines(cv2.fillPoly(np.zeros_like(grey), polygon, 1), polygon, True, 1, 9)
        points, warp = cv2.goodFeaturesToTrack(before, 100, 0.01, 5, mask=mask), None
        if points is not None:
            moved, found, _ = cv2.calcOpticalFlowPyrLK(before, grey, points, None)
            if found.sum() >= 8:
                warp = cv2.findHomography(points[found > 0], moved[found > 0], cv2.RANSAC, 2)[0]
        if warp is not None:
            outline = cv2.perspectiveTransform(outline[None], warp)[0]
        contours.append(None if warp is None else outline)
        before = grey
    return contours


TRACKERS: dict[str, Callable[..., Contours]] = {
    "`contour`": partial(ours, "contour"),
    "`auto`": partial(ours, "auto"),
    "Baseline": baseline,
}


def shaken(outline: np.ndarray, draw: Callable[[], np.ndarray]) -> np.ndarray:
    """Draws again until the outline is one that a user may give."""
    while crosses_itself(mark := outline + draw()):
        pass
    return mark


def starts(truth: Contours) -> Iterator[tuple[str, range, np.ndarray]]:
    """Each kind of start, with the frames that are played and the mark in the first of them."""
    rng, count = np.random.default_rng(2026), len(truth)
    plays = [("From a later frame", range(count * k // 5, count)) for k in (1, 2, 3, 4)]
    plays += [("Backwards", range(count - 1, -1, -1)), ("Every third frame", range(0, count, 3))]
    for name, indices in plays:
        while truth[indices[0]] is None:
            indices = indices[1:]
        yield name, indices, truth[indices[0]]
    first, everything = truth[0], range(count)
    for angle in rng.uniform(0, 2 * np.pi, 2):
        yield "Moved by 2 px", everything, first + 2 * np.array([np.cos(angle), np.sin(angle)])
        shake = partial(rng.normal, 0, 2, first.shape)
        yield "Each point off by a deviation of 2 px", everything, shaken(first, shake)


def rough_box(outline: np.ndarray) -> tuple:
    x, y, w, h = bounding_box(outline)
    return x - 0.07 * w, y - 0.03 * h, 1.1 * w, 1.1 * h


def shares(scores: Sequence[Sequence[float]]) -> str:
    within, false = np.mean(scores, axis=0)[:2]
    return f"{within:.1%}, {false:.1%}"


def recordings(folder: Path) -> None:
    results, disturbed, boxed = {}, {}, []
    for path in sorted(folder.iterdir(), key=lambda path: path.name.lower()):
        frames, truth = footage.read_video(path / "video.mp4"), read_outlines(path / "outlines.txt")
        for run in TRACKERS.values():
            start = time.process_time()
            contours = run(frames, truth[0])
            ms = 1e3 * (time.process_time() - start) / len(frames)
            results.setdefault(path.name, []).append([*outline_scores(contours, truth), ms])
        for name, indices, mark in starts(truth):
            played, labels = [frames[i] for i in indices], [truth[i] for i in indices]
            runs = (ours(method, played, mark) for method in ("contour", "auto"))
            disturbed.setdefault(name, []).append([outline_scores(run, labels) for run in runs])
        contours = ours("auto", frames, rough_box(truth[0]))
        outlines = [c if c is not None and len(c) > 4 else None for c in contours]
        share, error = (
            np.mean([c is not None for c in outlines]),
            outline_scores(outlines, truth)[2],
        )
        boxed.append([path.name, f"{share:.0%}", error if share else "none"])

    rows = [[name, *(shares([score]) for score in scores)] for name, scores in results.items()]
    means = np.mean(list(results.values()), axis=0)
    rows.append(["Mean", *(shares([mean]) for mean in means)])
    rows += [["Median error, px", *means[:, 2]], ["Processor ms a frame", *means[:, 3]]]
    table(f"From the true outline: {LEGEND}", ["Sequence", *TRACKERS], rows)
    rows = [[name, *map(shares, np.swapaxes(runs, 0, 1))] for name, runs in disturbed.items()]
    table(f"Other starts: {LEGEND}", ["Start", "`contour`", "`auto`"], rows)
    table(
        "`auto` from a rough box", ["Sequence", "Frames with an outline", "Median error, px"], boxed
    )


def simulated() -> Iterator[list]:
    for name, make in SCENES.items():
        scores = []
        for frames, truth in (zip(*make(seed), strict=True) for seed in SEEDS):
            scores.append(
                [outline_scores(run(frames, truth[0]), truth) for run in TRACKERS.values()]
            )
        yield [name, *map(shares, np.swapaxes(scores, 0, 1))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="holds rims/")
    options = parser.parse_args()
    if options.data:
        recordings(options.data / "rims")
    table(f"Simulated: {LEGEND}", ["Scene", *TRACKERS], simulated())


if __name__ == "__main__":
    main()
