"""`explain` on MOTChallenge footage beside three peers, in a station, and its speed.

The peers need `pip install trackers`.
"""

import argparse
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import cv2
import numpy as np

from occlusion_tracking import Scene, Tracker
from occlusion_tracking.evaluation.answers import Answers
from occlusion_tracking.evaluation.metrics import MotScores, mot_scores
from occlusion_tracking.io.annotations import Boxes
from occlusion_tracking.simulation import station

from . import footage
from .hypothesize import HypothesizeAndTest
from .report import table

SEEDS = range(1000, 1006)  # tuning used 0 to 7
PEERS = {"BoT-SORT": "BoTSORTTracker", "ByteTrack": "ByteTrackTracker", "OC-SORT": "OCSORTTracker"}
FOLDERS = ("multi", "moving")
DETECTIONS = {"every frame": 1, "every fifth": 5, "built in": 0}
Rows = Sequence[np.ndarray | None]  # by frame; None where the detector did not run


def ours(
    frames: Sequence[np.ndarray], fps: float, rows: Rows, config: dict | None = None
) -> tuple[list[Scene], list[float]]:
    tracker, scenes, times = Tracker("explain", config), [], []
    for index, (frame, found) in enumerate(zip(frames, rows, strict=True)):
        start = time.perf_counter()
        scenes.append(tracker.update(frame, index / fps, found))
        times.append(1e3 * (time.perf_counter() - start))
    return scenes, times


def peer(name: str, frames: Sequence[np.ndarray], fps: float, rows: Rows) -> Boxes:
    """`fps` is the rate of the detections. Between them, it is credited with its last boxes."""
    import supervision
    import trackers

    tracker, boxes = getattr(trackers, PEERS[name])(frame_rate=fps), {}
    for index, found in enumerate(rows):
        if found is None:
            boxes[index] = boxes[index - 1]
            continue
        corners = np.hstack([found[:, :2], found[:, :2] + found[:, 2:4]])
        given = supervision.Detections(corners, confidence=found[:, 4])
        # Only BoT-SORT looks at the frame, for the camera's motion.
        result = tracker.update(given, frames[index] if name == "BoT-SORT" else None)
        ids = [] if result.tracker_id is None else result.tracker_id
        pairs = zip(ids, result.xyxy, strict=False)
        boxes[index] = {int(n): (*b[:2], *(b[2:] - b[:2])) for n, b in pairs if n >= 0}
    return boxes


def scored(folder: Path) -> dict[tuple[str, str], MotScores]:
    """One sequence's scores, by the kind of detections and the tracker."""
    frames, people, fps = footage.read_mot(folder)
    truth = {i: {n: p[i] for n, p in people.items() if i in p} for i in range(len(frames))}
    given = np.loadtxt(folder / "det/det_frcnn.txt", delimiter=",")
    found = [given[given[:, 0] == i + 1, 2:7] - (1, 1, 0, 0, 0) for i in range(len(frames))]
    scores = {}
    for title, every in DETECTIONS.items():
        if not every and folder.parent.name == "moving":  # that detector needs a still camera
            continue
        rows = [r if every and i % every == 0 else None for i, r in enumerate(found)]
        answers = Answers(ours(frames, fps, rows)[0])
        results = {"`explain`": answers.online, "`explain`, revised": answers.revised}
        if every:
            results |= {name: peer(name, frames, fps / every, rows) for name in PEERS}
        scores |= {(title, name): mot_scores(boxes, truth) for name, boxes in results.items()}
    return scores


def summary(scores: Sequence[MotScores]) -> list:
    """The means of MOTA, IDF1 and HOTA, and the sums of each kind of error."""
    means = np.mean([(s.mota, s.idf1, s.hota) for s in scores], axis=0)
    errors = np.sum([(s.false_positives, s.misses, s.switches) for s in scores], axis=0)
    return [*(f"{mean:.3f}" for mean in means), *errors]


def real(data: Path) -> None:
    columns = ["Tracker", "MOTA", "IDF1", "HOTA", "False", "Missed", "Switches"]
    by_folder, by_sequence = [], []
    for folder in FOLDERS:
        runs = {gt.parent.name: scored(gt.parent) for gt in sorted(data.glob(f"{folder}/*/gt"))}
        for title, tracker in next(iter(runs.values()), ()):
            scores = [run[title, tracker] for run in runs.values()]
            by_folder.append([folder, title, tracker, *summary(scores)])
        for name, run in runs.items():
            by_sequence += [[name, *key, *summary([scores])] for key, scores in run.items()]
    table("Footage", ["Folder", "Detections", *columns], by_folder)
    table("Each sequence", ["Sequence", "Detections", *columns], by_sequence)


def stations() -> Iterator[list]:
    counts: dict[str, Counter] = defaultdict(Counter)
    seconds: Counter[str] = Counter()
    for seed in SEEDS:
        simulation, rng = station.station(seed), np.random.default_rng(seed)
        frames, _, truths = zip(*simulation, strict=True)
        rows = [station.detect(truth, rng, frames[0].shape[1::-1]) for truth in truths]
        declared = {
            f"explain.occluders.{name}.outline": outline
            for name, outline in station.pillars(simulation).items()
        }

        def explain(rows: Rows, config: dict, frames: Sequence = frames) -> Callable[[], list]:
            return lambda: list(Answers(ours(frames, 15, rows, config)[0]).online.values())

        def baseline(
            roam: float, rows: Rows = rows, frames: Sequence = frames
        ) -> Callable[[], list]:
            tracker = HypothesizeAndTest(roam=roam)
            return lambda: [tracker.update(f, 1 / 15, r) for f, r in zip(frames, rows, strict=True)]

        for name, run in {
            "`explain`": explain(rows, {}),
            "`explain`, pillars declared": explain(rows, declared),
            "`explain`, built-in detector": explain([None] * len(rows), {}),
            "Hypothesize-and-test": baseline(0),
            "The same, with gates that widen": baseline(0.3),
        }.items():
            start = time.process_time()
            boxes = run()
            seconds[name] += (time.process_time() - start) / len(frames) / len(SEEDS)
            counts[name] += station.resolved(truths, boxes)
    for name, count in counts.items():
        pairs = [
            (count[kind, True], count[kind, True] + count[kind, False]) for kind in station.KINDS
        ]
        yield [name, *(f"{a}/{b} ({a / b:.0%})" for a, b in pairs), f"{1e3 * seconds[name]:.1f}"]


def mixture(frames: Sequence[np.ndarray]) -> list[float]:
    """Milliseconds that OpenCV's background subtraction alone takes."""
    model, times = cv2.createBackgroundSubtractorMOG2(), []
    for frame in frames:
        start = time.perf_counter()
        model.apply(frame)
        times.append(1e3 * (time.perf_counter() - start))
    return times


def swaying(frames: Sequence[np.ndarray], rows: Sequence[np.ndarray]) -> tuple[list, list]:
    """The same frames and detections, from a camera that pans to and fro."""
    pans = [round(30 * np.sin(index / 8)) for index in range(len(frames))]
    moved = [np.roll(frame, pan, axis=1) for frame, pan in zip(frames, pans, strict=True)]
    return moved, [np.add(found, (pan, 0, 0, 0, 0)) for found, pan in zip(rows, pans, strict=True)]


def speed() -> Iterator[list]:
    runs: dict[tuple, Callable[[], list[float]]] = {}
    for people, size in ((10, (768, 576)), (30, (1920, 1080))):
        rng, image = np.random.default_rng(0), "{}x{}".format(*size)
        frames, _, truths = zip(*station.crowd(people, size, 100), strict=True)
        rows = [station.detect(truth, rng, size) for truth in truths]
        for name, given in (("given", rows), ("built in", [None] * len(rows))):
            runs[image, people, name] = lambda f=frames, r=given: ours(f, 30, r)[1][40:]
        if people == 10:
            moved, seen = swaying(frames, rows)
            runs[image, people, "given, panning"] = lambda f=moved, r=seen: ours(f, 30, r)[1][40:]
        runs[image, people, "OpenCV's MOG2 alone"] = lambda f=frames: mixture(f[:20])[10:]
    rounds = [[run() for run in runs.values()] for _ in range(9)]
    for case, times in zip(runs, zip(*rounds, strict=True), strict=True):
        medians = np.median(times, axis=1)
        spread = f"{medians.min():.1f} to {medians.max():.1f}"
        yield [*case, f"{np.median(times):.1f}", spread, f"{np.percentile(times, 99):.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=("footage", "station", "speed"))
    parser.add_argument("--data", type=Path, help="holds multi/ and moving/")
    options = parser.parse_args()
    if "footage" in options.parts:
        if not options.data:
            parser.error("footage needs --data")
        real(options.data)
    if "station" in options.parts:
        kinds = [kind.capitalize() for kind in station.KINDS]
        table("Occlusions resolved", ["System", *kinds, "ms a frame"], stations())
    if "speed" in options.parts:
        header = ["Image", "People", "Detections", "Median ms", "Over nine rounds", "99%"]
        table("Speed", header, speed())


if __name__ == "__main__":
    main()
