"""`auto` in seeded scenes: hiding, meetings, covers, changes of light, ranges and precision.

Needs Debian's opencv-doc and visp-images-data.
"""

import argparse
import math
from collections.abc import Iterator

import numpy as np

from occlusion_tracking import Tracker
from occlusion_tracking.geometry.polygons import iou
from occlusion_tracking.simulation import (
    Actor,
    Placement,
    Simulation,
    approaches,
    crossings,
    scenes,
    textures,
)
from occlusion_tracking.simulation.scoring import CrossingScore

from . import footage
from .clips import Clip, ours
from .report import table, timed

SEEDS = range(1000, 1050)  # tuning used 0 to 59
LIGHTS = {  # gains of blue, green and red, before and after
    "Five times brighter": ((0.2,) * 3, (1,) * 3),
    "Five times darker": ((1,) * 3, (0.2,) * 3),
    "To amber": ((1,) * 3, (0.3, 0.7, 1.3)),
    "From amber to blue": ((0.3, 0.7, 1), (1, 0.7, 0.3)),
}


def seeded() -> Iterator[list]:
    found, hidden = [], []
    for seed in SEEDS:
        simulation = scenes.hiding(seed, seed % 7 / 2, turn_back=seed % 2 == 1, twin=seed % 5 == 0)
        frames, _, truths = zip(*simulation, strict=True)
        tracks = ours(Clip(frames, np.array([truth.boxes["target"] for truth in truths]))).tracks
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
        tracks = ours(Clip(frames, np.array([footage.MIRE_BOX])), config).tracks
        row = [name, float(np.median(np.linalg.norm([t.center for t in tracks] - centres, axis=1)))]
        for image, box in ((frames[0], footage.MIRE_BOX), (picture, (200, 70, 70, 90))):
            still = [
                np.uint8(np.clip(image + rng.normal(0, 3, image.shape), 0, 255)) for _ in range(90)
            ]
            places = np.array(
                [t.center for t in ours(Clip(still, np.array([box])), config).tracks[10:]]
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
    for name, config in {
        "Everything": {},
        "No parts": {"auto.parts": False},
        "No flow": {"auto.flow": False},
    }.items():
        errors = [
            (math.dist(track.center, (160, 120)), abs(track.visibility - truth.visibility["card"]))
            for clip, truths in runs
            for track, truth in zip(ours(clip, config).tracks, truths, strict=True)
            if truth.visibility["card"] < 0.9 and track.state.measured
        ]
        yield [name, len(errors), *np.mean(errors, axis=0)]


def relit() -> Iterator[list]:
    """The light changes at once, halfway through. A frame is lost unless measured on the target."""
    runs = [
        list(zip(*scenes.wanderer(seed, outline=True, frames=40), strict=True))
        for seed in SEEDS[:20]
    ]
    for name, gains in LIGHTS.items():
        row = [name]
        for config in ({}, {"auto.lighting": False}):
            lost = []
            for frames, _, truths in runs:
                lit = [np.uint8((f * gains[i >= 20]).clip(0, 255)) for i, f in enumerate(frames)]
                truth = np.array([truth.boxes["target"] for truth in truths])
                run = ours(Clip(lit, truth), config)
                lost.append(np.sum(~run.measured[20:] | (run.overlaps(truth)[20:] < 0.5)))
            row.append(f"{np.mean(lost):.1f}, {max(lost)}")
        yield row


def ranges() -> Iterator[list]:
    """Positions by `width_m`, with each photograph as a plane."""
    configs = {}, {"auto.plane": False}, {"auto.plane": False, "auto.flow": False}
    for motion in approaches.MOTIONS:
        errors: list[list] = [[] for _ in configs]
        for seed, picture in zip(SEEDS, footage.photographs(), strict=False):
            shots = list(approaches.approach(picture, motion, seed))
            for config, found in zip(configs, errors, strict=True):
                found += approaches.pose_errors(shots, config)
        row = [motion.capitalize()]
        for found in errors:
            share, nees = np.transpose(found)
            row.append(
                f"{np.mean(share < 0.03):.1%}, {np.median(share):.2%}, {np.nanmean(nees):.2f}"
            )
        yield row


def main() -> None:
    ablated = ["Everything", "No plane", "No plane, no flow"]
    parts = {
        "hiding": ("Seeded scenes", ["Outcome", "Share"], seeded),
        "covers": (
            "Under a bar",
            ["Parts", "Frames measured", "Mean error of the centre, px", "Of the visibility"],
            covered,
        ),
        "light": ("Frames lost of 20: mean, worst", ["Change", "Everything", "No lighting"], relit),
        "ranges": ("Within 3% of the range, median error, NEES", ["Camera", *ablated], ranges),
        "precision": (
            "Precision, in pixels",
            ["Parts", "mire-2's median error", "Jitter of its disc", "Jitter of a texture"],
            precision,
        ),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    for name in parser.parse_args().parts:
        title, header, rows = parts[name]
        table(title, header, rows())


if __name__ == "__main__":
    main()
