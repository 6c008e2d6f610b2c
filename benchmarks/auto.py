"""`auto` beside OpenCV's CSRT and KCF, under disturbances, in seeded scenes, and part by part.

Needs Debian's opencv-doc and visp-images-data, and OpenCV's contrib build for the peers.
"""

import argparse
import math
import time
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from occlusion_tracking import Track, Tracker
from occlusion_tracking.evaluation.metrics import success_auc
from occlusion_tracking.geometry.polygons import iou
from occlusion_tracking.simulation import (
    Actor,
    Placement,
    Simulation,
    athletes,
    crossings,
    scenes,
    textures,
)
from occlusion_tracking.simulation.scoring import CrossingScore

from . import footage
from .report import figure, table, timed

SEEDS = range(1000, 1050)  # tuning used 0 to 59
ABLATIONS = {
    "Everything": {},
    "No search": {"auto.search_views": 0},
    "No colour": {"auto.colour": False},
    "No rotation": {"auto.rotation": False},
    "No parts": {"auto.parts": False},
    "No conjecture": {"auto.conjecture": False},
    "No camera motion": {"auto.camera_motion": False},
}


class Clip(NamedTuple):
    frames: Sequence[np.ndarray]
    truth: np.ndarray
    fps: float = 30.0
    first: np.ndarray | None = None  # the box to start from, if not the true one

    def cut(self, part: slice) -> "Clip":
        frames, truth = self.frames[part], self.truth[part]
        start = int(np.argmax(np.isfinite(truth[:, 0])))
        return Clip(frames[start:], truth[start:], self.fps)


def ours(clip: Clip, config: dict | None = None) -> tuple[list[Track], float]:
    """The tracks, and the mean milliseconds a frame, starting included."""
    tracker = Tracker("auto", config)
    target = tracker.add_target(clip.truth[0] if clip.first is None else clip.first)
    start = time.process_time()
    tracks = [tracker.update(f, i / clip.fps)[target] for i, f in enumerate(clip.frames)]
    return tracks, 1e3 * (time.process_time() - start) / len(tracks)


def auc(clip: Clip, config: dict | None = None) -> float:
    return success_auc([track.box for track in ours(clip, config)[0]], clip.truth)


def peer(name: str, clip: Clip) -> tuple[list[tuple], float]:
    """Its boxes and milliseconds. It keeps its last box when it reports failure."""
    frames = [f if f.ndim == 3 else cv2.cvtColor(f, cv2.COLOR_GRAY2BGR) for f in clip.frames]
    tracker = getattr(cv2, f"Tracker{name}").create()
    boxes, start = [tuple(round(v) for v in clip.truth[0])], time.process_time()
    tracker.init(frames[0], boxes[0])
    for frame in frames[1:]:
        success, box = tracker.update(frame)
        boxes.append(box if success else boxes[-1])
    return boxes, 1e3 * (time.process_time() - start) / len(frames)


@cache
def sequences(data: Path) -> dict[str, Clip]:
    folders = sorted(path.parent for path in data.glob("single/*/img"))
    return {folder.name: Clip(*footage.read_otb(folder)) for folder in folders}


@cache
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


def against_peers(data: Path) -> None:
    rows, absences, seen = [], [], []
    for name, clip in sequences(data).items():
        tracks, ms = ours(clip)
        csrt, kcf = peer("CSRT", clip), peer("KCF", clip)
        answers = ([track.box for track in tracks], csrt[0], kcf[0])
        rows.append([name, *(success_auc(a, clip.truth) for a in answers), ms, csrt[1], kcf[1]])
        overlaps = np.nan_to_num([iou(t.box, b) for t, b in zip(tracks, clip.truth, strict=True)])
        seen += [
            (t.confidence, o) for t, o in zip(tracks, overlaps, strict=True) if t.state.measured
        ]
        labels = data / "single" / name / "gt_tld_x1y1x2y2.txt"
        absent = np.isnan(
            (np.genfromtxt(labels, delimiter=",") if labels.exists() else clip.truth)[:, 0]
        )
        if absent.any():
            unseen = np.array([not track.state.measured for track in tracks])
            shares = (f"{unseen[part].sum()} of {part.sum()}" for part in (absent, ~absent))
            absences.append(
                [name, *shares, float(overlaps[np.flatnonzero(absent)[-1] + 1 :].mean())]
            )
    figures = np.array([row[1:] for row in rows])
    means = [f"{mean:.3f}" for mean in figures.mean(axis=0)]
    header = ["Sequence", "`auto`", "CSRT", "KCF", "`auto` ms", "CSRT ms", "KCF ms"]
    table("Success AUC and speed", header, [*rows, ["Mean", *means]])
    header = ["Sequence", "Absent, said unseen", "Present, said unseen", "Mean IoU afterwards"]
    table("Absence", header, absences)
    confidence, overlap = np.transpose(seen)
    bands = [
        (low, (confidence >= low) & (confidence < high))
        for low, high in ((0, 0.4), (0.4, 0.6), (0.6, 0.8), (0.8, 0.95), (0.95, 2))
    ]
    rows = [
        [low, b.sum(), overlap[b].mean(), f"{np.mean(overlap[b] > 0.5):.0%}"] for low, b in bands
    ]
    table("Measured frames", ["Confidence from", "Frames", "Mean IoU", "IoU above 0.5"], rows)
    with figure("auto", 2) as (trade, trust):
        for column, name in enumerate(("auto", "CSRT", "KCF")):
            trade.semilogx(figures[:, 3 + column], figures[:, column], "o", label=name)
        trade.set(xlabel="ms a frame", ylabel="Success AUC of each sequence")
        trade.legend()
        trust.plot([confidence[b].mean() for _, b in bands], [row[2] for row in rows], "o-")
        trust.set(xlabel="Confidence", ylabel="Mean IoU", xlim=(0, 1), ylim=(0, 1))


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

    changes: dict[str, Callable[[Clip], Clip]] = {
        "First box off by up to 10%": jittered,
        "From a fifth of the way in": lambda clip: clip.cut(slice(len(clip.frames) // 5, None)),
        "Reversed": lambda clip: clip.cut(slice(None, None, -1)),
        "Mirrored": mirrored,
    }
    for name, change in changes.items():
        yield [name, np.mean([auc(change(clip)) for clip in sequences(data).values()]), ""]
    for name, clips in {
        "Every fourth frame": [
            c.cut(slice(0, None, 4))._replace(fps=7.5) for c in sequences(data).values()
        ],
        "PETS09-S2L1's walkers": walkers(data),
        "Simulated athletes and cans": hand_held(),
    }.items():
        csrt = [success_auc(peer("CSRT", clip)[0], clip.truth) for clip in clips]
        yield [name, np.mean([auc(clip) for clip in clips]), np.mean(csrt)]


def seeded() -> Iterator[list]:
    found, hidden = [], []
    for seed in SEEDS:
        simulation = scenes.hiding(seed, seed % 7 / 2, turn_back=seed % 2 == 1, twin=seed % 5 == 0)
        frames, _, truths = zip(*simulation, strict=True)
        tracks = ours(Clip(frames, np.array([truth.boxes["target"] for truth in truths])))[0]
        found.append(
            tracks[-1].state.measured and iou(tracks[-1].box, truths[-1].boxes["target"]) > 0.5
        )
        pairs = zip(tracks, truths, strict=True)
        hidden += [not track.state.measured for track, t in pairs if t.visibility["target"] < 0.01]
    score = CrossingScore()
    for seed in SEEDS:
        frames, _, truths = zip(*crossings.meeting(seed, footage.photographs()), strict=True)
        targets = {name: {"box": box} for name, box in truths[0].boxes.items()}
        run = timed(Tracker("auto", {"targets": targets}), frames)[0]
        score.add(zip(run, truths, strict=True), len(frames) // 2)
    for name, outcomes in {
        "Found again after a wall": found,
        "Fully covered frames said unseen": hidden,
        "Identities kept in meetings": score.identities,
        "Orders right in meetings": score.orders,
    }.items():
        yield [name, f"{np.mean(outcomes):.1%} of {len(outcomes)}"]


def precision() -> Iterator[list]:
    frames = footage.read_images(footage.VISP_IMAGES / "mire-2")
    centres = np.array([centre for centre, _ in footage.bright_blobs(frames, (160, 213))])
    rng, picture = np.random.default_rng(0), footage.photographs()[8]
    for name, config in {"Everything": {}, "No contour": {"auto.contour": False}}.items():
        tracks = ours(Clip(frames, np.array([footage.MIRE_BOX])), config)[0]
        row = [name, float(np.median(np.linalg.norm([t.center for t in tracks] - centres, axis=1)))]
        for image, box in ((frames[0], footage.MIRE_BOX), (picture, (200, 70, 70, 90))):
            still = [
                np.uint8(np.clip(image + rng.normal(0, 3, image.shape), 0, 255)) for _ in range(90)
            ]
            places = np.array(
                [t.center for t in ours(Clip(still, np.array([box])), config)[0][10:]]
            )
            row.append(f"{np.sqrt(places.var(axis=0).sum()):.3f}")
        yield row


def covered() -> Iterator[list]:
    """A bar that nobody tracks creeps over a card, and hides about half of it."""
    runs, photographs = [], footage.photographs()
    for seed in SEEDS[:12]:
        rng = np.random.default_rng(seed)
        face, cloth, floor = (
            crossings.patch(rng, photographs, s) for s in ((96, 96), (64, 160), (320, 240))
        )
        card = Actor("card", textures.rectangle(60, 48), face, lambda t: Placement(160, 120))
        bar = Actor(
            "bar",
            textures.rectangle(30, 140),
            cloth,
            lambda t: Placement(90 + 40 * t, 120, depth=0),
            False,
        )
        frames, _, truths = zip(*Simulation(floor, [card, bar], 100, seed=seed), strict=True)
        runs.append((Clip(frames, np.array([t.boxes["card"] for t in truths])), truths))
    for name in ("Everything", "No parts"):
        errors = [
            (math.dist(track.center, (160, 120)), abs(track.visibility - truth.visibility["card"]))
            for clip, truths in runs
            for track, truth in zip(ours(clip, ABLATIONS[name])[0], truths, strict=True)
            if truth.visibility["card"] < 0.9 and track.state.measured
        ]
        yield [name, len(errors), *np.mean(errors, axis=0)]


def ablation(data: Path) -> Iterator[list]:
    sparse = [c.cut(slice(0, None, 4))._replace(fps=7.5) for c in sequences(data).values()]
    for name, config in ABLATIONS.items():
        sets = (sequences(data).values(), sparse, hand_held())
        yield [name, *(f"{np.mean([auc(clip, config) for clip in clips]):.3f}" for clips in sets)]


def main() -> None:
    parts = ("footage", "disturbances", "scenes", "precision", "ablation")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--data", type=Path, help="holds single/ and multi/PETS09-S2L1")
    options = parser.parse_args()
    if not options.data and set(options.parts) - {"scenes", "precision"}:
        parser.error("footage, disturbances and ablation need --data")
    if "footage" in options.parts:
        against_peers(options.data)
    if "disturbances" in options.parts:
        table("Mean success AUC", ["Case", "`auto`", "CSRT"], disturbances(options.data))
    if "scenes" in options.parts:
        table("Seeded scenes", ["Outcome", "Share"], seeded())
    if "precision" in options.parts:
        header = ["Parts", "mire-2's median error", "Jitter of its disc", "Jitter of a texture"]
        table("Precision, in pixels", header, precision())
    if "ablation" in options.parts:
        header = ["Parts", "Footage", "Every fourth frame", "Athletes and cans"]
        table("Mean success AUC", header, ablation(options.data))
        header = ["Parts", "Frames measured", "Mean error of the centre, px", "Of the visibility"]
        table("Under a bar", header, covered())


if __name__ == "__main__":
    main()
