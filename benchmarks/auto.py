"""`auto` on footage: beside OpenCV's TrackerNano and CSRT, under disturbances, and cue by cue.

Needs Debian's opencv-doc, OpenCV's contrib build for CSRT, and TrackerNano's weights.
"""

import argparse
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from occlusion_tracking.simulation import athletes

from . import footage
from .auto_scenes import SEEDS
from .clips import LEGEND, NANO_FILES, Clip, Run, Score, nano, ours, peer, score, sequences
from .report import figure, table

SETS = ("varied", "single")
ABLATIONS = {
    "Everything": {},
    "No search": {"auto.search_views": 0},
    "No flow": {"auto.flow": False},
    "No segmentation": {"auto.segmentation": False},
    "No plane": {"auto.plane": False},
    "No keyframes": {"auto.keyframes": 0},
    "No colour": {"auto.colour": False},
    "No rotation": {"auto.rotation": False},
    "No parts": {"auto.parts": False},
    "Change is no cause": {"auto.conjecture": False},
    "No camera motion": {"auto.camera_motion": False},
    "No lighting": {"auto.lighting": False},
}


def hand_held() -> list[Clip]:
    runs = (
        zip(*athletes.hand_held(s, footage.photographs(), 120), strict=True) for s in SEEDS[:12]
    )
    return [Clip(frames, np.array(boxes)) for frames, boxes in runs]


def walkers(data: Path) -> list[Clip]:
    """Each person of PETS09-S2L1 for ten seconds, from when they are clear of the border."""
    frames, people, fps = footage.read_mot(data / "multi/PETS09-S2L1")
    clips = []
    for boxes in people.values():
        start = next(
            i for i, (x, y, w, h) in boxes.items() if x > 5 and x + w < 763 and y + h < 576
        )
        span = [i for i in range(start, start + round(10 * fps)) if i in boxes]
        clips.append(Clip([frames[i] for i in span], np.array([boxes[i] for i in span]), fps))
    return clips


def against_peers(data: Path, weights: Path) -> None:
    everyone: dict[str, Callable[[Clip], Run]] = {
        "`auto`": ours,
        "TrackerNano": lambda clip: peer(nano(weights), clip),
        "CSRT": lambda clip: peer(cv2.TrackerCSRT.create(), clip),
    }
    absences, seen, points = [], [], defaultdict(list)
    for kind in SETS:
        trackers = {
            name: run for name, run in everyone.items() if (name, kind) != ("CSRT", "varied")
        }
        results = {}
        for name, clip in sequences(data / kind):
            runs = [follow(clip) for follow in trackers.values()]
            results[name] = np.array([[*run.score(clip.truth), run.ms] for run in runs])
            seen += [
                (t.confidence, o)
                for t, o in zip(runs[0].tracks, runs[0].overlaps(clip.truth), strict=True)
                if t.state.measured
            ]
            absences += absence(data / kind / name, clip, runs[0])
        figures = np.array(list(results.values()))
        for name, each in zip(trackers, np.swapaxes(figures, 0, 1), strict=True):
            points[name] += list(each)
        if kind == "varied":
            results["Mean of the tuning half"] = figures[::2].mean(axis=0)
            results["Mean of the other half"] = figures[1::2].mean(axis=0)
        results["Mean"] = figures.mean(axis=0)
        rows = (
            [name, *(Score(*t[:3]) for t in row), *row[:, 3].tolist()]
            for name, row in results.items()
        )
        table(
            f"{kind}: {LEGEND}", ["Sequence", *trackers, *(f"{name} ms" for name in trackers)], rows
        )
    header = ["Sequence", "Absent, said unseen", "Present, said unseen", "Mean IoU afterwards"]
    table("Absence", header, absences)
    bands = confidence_bands(seen)
    table("Measured frames", ["Confidence from", "Frames", "Mean IoU", "IoU above 0.5"], bands)
    with figure("auto", 2) as (trade, trust):
        for name, each in points.items():
            trade.semilogx(*np.transpose(each)[[3, 0]], "o", label=name.strip("`"))
        trade.set(xlabel="ms a frame", ylabel="Success AUC of each sequence")
        trade.legend()
        trust.plot([row[0] for row in bands], [row[2] for row in bands], "o-")
        trust.set(xlabel="Confidence from", ylabel="Mean IoU", xlim=(0, 1), ylim=(0, 1))


def confidence_bands(seen: list[tuple[float, float]]) -> list[list]:
    """From the confidence and the IoU of each measured frame."""
    confidence, overlap = np.transpose(seen)
    bands = [
        (low, (confidence >= low) & (confidence < high))
        for low, high in ((0, 0.4), (0.4, 0.6), (0.6, 0.8), (0.8, 0.95), (0.95, 2))
    ]
    return [
        [low, b.sum(), overlap[b].mean(), f"{np.mean(overlap[b] > 0.5):.0%}"] for low, b in bands
    ]


def absence(folder: Path, clip: Clip, run: Run) -> Iterator[list]:
    """A row, if the target is ever absent. Some sequences have TLD's labels for that."""
    labels = folder / "gt_tld_x1y1x2y2.txt"
    absent = np.isnan(
        (np.genfromtxt(labels, delimiter=",") if labels.exists() else clip.truth)[:, 0]
    )
    if absent.any():
        shares = (f"{np.sum(~run.measured[part])} of {part.sum()}" for part in (absent, ~absent))
        after = run.overlaps(clip.truth)[np.flatnonzero(absent)[-1] + 1 :]
        yield [folder.name, *shares, float(after.mean()) if len(after) else ""]


def over_footage(data: Path, cases: dict[str, Callable[[Clip], Score]]) -> Iterator[list]:
    scores = defaultdict(list)
    for kind in SETS:
        for _, clip in sequences(data / kind):
            for name, case in cases.items():
                scores[name, kind].append(case(clip))
    return ([name, *(Score.mean(scores[name, kind]) for kind in SETS)] for name in cases)


def disturbances(data: Path) -> Iterator[list]:
    rng = np.random.default_rng(0)

    def jittered(clip: Clip) -> Clip:
        x, y, w, h = clip.truth[0]
        dx, dy, wider, taller = rng.uniform(-0.1, 0.1, 4)
        corner = x + (dx - wider / 2) * w, y + (dy - taller / 2) * h
        return clip._replace(first=np.array([*corner, w * (1 + wider), h * (1 + taller)]))

    def mirrored(clip: Clip) -> Clip:
        truth = clip.truth.copy()
        truth[:, 0] = clip.frames[0].shape[1] - truth[:, 0] - truth[:, 2]
        return Clip([cv2.flip(frame, 1) for frame in clip.frames], truth)

    cases: dict[str, Callable[[Clip], Score]] = {
        "First box off by up to 10%": lambda clip: score(jittered(clip)),
        "From a fifth of the way in": lambda clip: score(
            clip.cut(slice(len(clip.frames) // 5, None))
        ),
        "Reversed": lambda clip: score(clip.cut(slice(None, None, -1))),
        "Mirrored": lambda clip: score(mirrored(clip)),
        "Every fourth frame": lambda clip: score(clip.cut(slice(0, None, 4))),
    }
    return over_footage(data, cases)


def other_targets(data: Path, weights: Path) -> Iterator[list]:
    for name, clips in {
        "PETS09-S2L1's walkers": walkers(data),
        "Simulated athletes and cans": hand_held(),
    }.items():
        theirs = [peer(nano(weights), clip).score(clip.truth) for clip in clips]
        yield [name, Score.mean([score(clip) for clip in clips]), Score.mean(theirs)]


def ablation(data: Path) -> Iterator[list]:
    return over_footage(
        data, {name: partial(score, config=config) for name, config in ABLATIONS.items()}
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="+", choices=("footage", "others", "disturbances", "ablation")
    )
    parser.add_argument(
        "--data", type=Path, required=True, help="holds varied/, single/ and multi/"
    )
    parser.add_argument(
        "--nano", type=Path, help="holds TrackerNano's weights; by default DATA/nanotrack"
    )
    options = parser.parse_args()
    data, weights = options.data, options.nano or options.data / "nanotrack"
    for kind in SETS:
        if not any(data.glob(f"{kind}/*/groundtruth_rect.txt")):
            parser.error(f"{data / kind} holds no sequences with a groundtruth_rect.txt")
    if {"footage", "others"} & set(options.parts) and not all(
        (weights / name).is_file() for name in NANO_FILES
    ):
        parser.error(
            f"put {' and '.join(NANO_FILES)} in {weights}, or name their folder with --nano"
        )
    if "footage" in options.parts:
        against_peers(data, weights)
    if "others" in options.parts:
        table(
            f"Other targets: {LEGEND}",
            ["Targets", "`auto`", "TrackerNano"],
            other_targets(data, weights),
        )
    if "disturbances" in options.parts:
        table(f"Disturbed: {LEGEND}", ["Case", *SETS], disturbances(data))
    if "ablation" in options.parts:
        table(f"Without each cue: {LEGEND}", ["Cues", *SETS], ablation(data))


if __name__ == "__main__":
    main()
